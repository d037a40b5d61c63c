"""What is taken as known of each actuator before anything is learnt."""

import numpy as np

from orc_controller.characteristics import Characteristics
from orc_description.compiled import Record
from orc_description.overlay import JointOverlay
from orc_description.parts import Joint

FITTED_DOUBT = 0.3  # of the data sheet's


def bound_estimates(record: Record, joint: Joint, typical: Characteristics, damped: bool) -> None:
    """The nominal value of each estimate, and the physical bounds onto which it is projected."""
    cylinder, valve = joint.cylinder, joint.valve
    coulomb, viscous = cylinder.coulomb, cylinder.viscous
    gaps = np.array([valve.deadzone_positive, valve.deadzone_negative, valve.backlash, valve.backlash])
    widest = 2.0 * gaps + valve.voltage_limit * np.array([0.01, 0.01, 0.001, 0.001])
    strongest = 2.5 * coulomb + 0.02 * typical.top_force
    thickest = 3.0 * viscous + 0.02 * typical.top_force / typical.top_speed
    if damped:  # transmitters at the valve count the hoses' loss as friction
        thickest += typical.hose_impedance
    force, bias = 2.0 * typical.top_force, 0.05 * valve.voltage_limit * typical.speed_per_volt
    table = {  # lowest, nominal, highest
        "friction": (
            (0, 0, -force, 0, 0, 0, 0),
            (coulomb, coulomb, 0, viscous, viscous, 1, 1),
            (strongest, strongest, force, thickest, thickest, 1.5, 1.5),
        ),
        "friction_shape": ((0, 0, 0, -2.5), (*[0.08 * coulomb] * 3, 0), (coulomb, coulomb, coulomb, 2.5)),
        "flow": (0.6, 1, 2.5),  # too low an estimate raises the loop's gain by as much
        "compressibility": ((0.4, 0.9, 0.9, 0), 1, (3, 1.1, 1.1, 10)),
        # Far too narrow a deadzone makes a slow joint hunt, and hunting teaches little.
        "valve": ((0.7, *0.5 * gaps[:2], 0, 0), (1, *gaps), (1.4, *widest)),
        "curve": (
            (0.9 * valve.flow_exponent, 0),
            (valve.flow_exponent, valve.neutral_leakage),
            (valve.flow_exponent + 0.7, 2.0 * valve.neutral_leakage + 0.01),
        ),
        "seals": ((0, 0, 0.003, -0.7), (cylinder.load_friction or 0.015, 0.25, 0.02, 0), (0.3, 1, 0.15, 3)),
        "holding": (0.6, 1, 1.4),
    }
    if not joint.circuit.is_plain:  # its wide deadzone is known to a few tenths of a volt
        most = np.minimum(widest[:2], gaps[:2] + 0.1 * valve.voltage_limit)
        table["valve"] = (0.7, *0.5 * gaps[:2], 0, 0), (1, *gaps), (1.4, *most, *widest[2:])
        table["flow"] = 0.4, 1, 2.5
    for column, name in enumerate(("lowest", "nominal", "highest")):
        for group, values in table.items():
            record[name][group]["all"] = values[column]
        record[name]["bias"] = (-bias, 0, bias)[column]
        record[name]["lag"] = typical.valve_lag * (0.5, 1, 2.5)[column]
    record["learned"]["all"] = record["nominal"]["all"]


def prime_learners(record: Record, joint: Joint, typical: Characteristics) -> None:
    """How far off each parameter may be at the start, and how far it may drift in a second."""
    valve, cylinder = joint.valve, joint.cylinder
    volt = 0.1 * valve.voltage_limit
    coulomb = max(cylinder.coulomb, 0.01 * typical.top_force)
    record["model"]["coulomb"] = coulomb
    deviations = {
        "flow_learner": {
            "gain_positive": (0.15, 0.03),
            "gain_negative": (0.15, 0.03),
            "deadzone_positive": (0.3 * valve.deadzone_positive + 0.005 * volt, 0.002 * volt),
            "deadzone_negative": (0.3 * valve.deadzone_negative + 0.005 * volt, 0.002 * volt),
            "backlash": (0.3 * valve.backlash + 0.001 * volt, 0.01 * valve.backlash),
            "compliance": (0.25, 0.05),
            "lag": (0.3 * typical.valve_lag, 0.01 * typical.valve_lag),
            "offset": (0.005 * volt * typical.speed_per_volt, 0.003 * volt * typical.speed_per_volt),
        },
        "friction_learner": {
            "baseline": (0.05 * coulomb, 0.03 * coulomb),
            "coulomb": (0.3 * coulomb, 0.02 * coulomb),
            **dict.fromkeys(("peak_slow", "peak_middle", "peak_fast"), (0.06 * coulomb, 0.005 * coulomb)),
            "log_presliding": (0.5, 0.02),
            "viscous": (0.3 * cylinder.viscous, 0.01 * cylinder.viscous),
        },
    }
    flow, friction = deviations["flow_learner"], deviations["friction_learner"]
    deviations["curve_learner"] = {
        **dict.fromkeys(("log_gain_positive", "log_gain_negative"), (0.15, 0.01)),
        **{name: values for name, values in flow.items() if not name.startswith("gain")},
        "exponent": (0.2, 0.005),
        "neutral_leakage": (0.002, 1e-4),
    }
    deviations["seal_learner"] = {
        **{name: values for name, values in friction.items() if not name.startswith("peak")},
        "viscous": (0.3 * cylinder.viscous + 0.15 * typical.hose_impedance, 0.01 * cylinder.viscous),
        "coulomb": (0.6 * coulomb, 0.02 * coulomb),
        "load_friction": (0.015, 0.001),
        "peak": (0.1, 0.01),
        **dict.fromkeys(("log_presliding", "log_stribeck_speed"), (0.8, 0.04)),
        "mass": (0.22, 0.015),
    }
    for name, parameters in deviations.items():
        _prime(record[name], parameters)


def prime_circuit_learner(
    record: Record, joint: Joint, typical: Characteristics, fitted: JointOverlay | None
) -> None:
    """The same for a mobile circuit. What an overlay has `fitted` is known better."""
    valve, volt = joint.valve, 0.1 * joint.valve.voltage_limit

    def doubt(name: str, start: float, drift: float) -> tuple[float, float]:
        return start * (1.0 if getattr(fitted, name, None) is None else FITTED_DOUBT), drift

    parameters = {
        **{
            name: doubt(f"flow_{name}", 0.1, 0.004)
            for name in ("supply_a", "a_return", "supply_b", "b_return")
        },
        **{
            name: doubt(name, min(0.3 * getattr(valve, name), 0.2 * volt) + 0.005 * volt, 0.004 * volt)
            for name in ("deadzone_positive", "deadzone_negative")
        },
        **{f"holding_{side}": doubt(f"holding_setting_{side}", 0.07, 0.005) for side in "ab"},
        "exponent": doubt("flow_exponent", 0.07, 0.002),
        "lag": doubt("spool_frequency", 0.15 * typical.valve_lag, 0.005 * typical.valve_lag),
        "compliance": doubt("flow_exponent", 0.2, 0.01),
    }
    _prime(record["circuit_learner"], parameters)


def _prime(learner: Record, parameters: dict[str, tuple[float, float]]) -> None:
    for parameter, (start, drift) in parameters.items():
        learner["prior"][parameter], learner["drift"][parameter] = start**2, drift**2
    learner["covariance"] = np.diag(learner["prior"]["all"])[: len(learner["covariance"])]
