"""Every gain, with its unit, range and meaning. A gain without a default is derived from the URDF."""

from collections.abc import Mapping
from typing import Any, Self

from orc_description.errors import InputError
from orc_description.settings import Declaration, Settings, declarations, match_names, parse_settings, setting

LAWS = ("orc", "published", "vdc", "pd", "adsc", "conventional")


class Gains(Settings):
    """The gains of one law on one machine."""

    scale: float = setting(
        1.0, low=0.0, high=3.0, meaning="Multiplies the feedback gains; at 0 only feedforward is left."
    )
    joints: dict[str, Any]

    def flat(self) -> dict[str, Any]:
        """Every value by its dotted name, such as `joints.lift.force_gain`."""
        return flatten(self.model_dump())

    def with_values(self, values: Mapping[str, Any], source: str = "gains") -> Self:
        """A copy with some values changed, given nested or by dotted name. Errors name `source`."""
        nested = self.model_dump()
        changed: set[str] = set()
        for name, value in flatten(values).items():
            if value is None and name.rpartition(".")[2][:1].isdigit():
                raise InputError(f"{source}: {name}: has no value; write numbers with a decimal point")
            group = entry = nested
            path: list[str] = []
            for key in name.split("."):
                if not isinstance(entry, dict):
                    raise InputError(f"{source}: {'.'.join(path)}: expected one value, not a group")
                path.append(_proper_key(entry, key, path, source))
                group, entry = entry, entry[path[-1]]
            if isinstance(entry, dict) and value is None:  # a heading with nothing under it
                continue
            if ".".join(path) in changed:
                raise InputError(f"{source}: {'.'.join(path)}: is given twice")
            changed.add(".".join(path))
            group[path[-1]] = value
        return parse_settings(type(self), nested, source)


class OrcJointGains(Settings):
    position_gain: float = setting(
        unit="1/s", low=0.0, high=200.0, meaning="lambda: speed per position error."
    )
    force_gain: float = setting(
        unit="1/(Pa s)", low=0.0, high=1e-6, meaning="k_f: flow per force error; it damps the load."
    )
    velocity_gain: float = setting(
        unit="m", low=0.0, high=2.0, meaning="k_x: flow per speed error; it stiffens the joint."
    )
    filter_bandwidth: float = setting(
        unit="rad/s",
        low=1.0,
        high=5000.0,
        meaning="Low-pass against sensor noise; lower it against chatter.",
    )
    derivative_bandwidth: float = setting(
        unit="rad/s", low=1.0, high=5000.0, meaning="Low-pass on the derivative of the required force."
    )
    presliding: float = setting(
        unit="m", low=1e-7, high=0.01, meaning="z_ss: piston travel over which the friction reverses."
    )
    catch_up_acceleration: float = setting(
        unit="rad/s^2", low=1e-3, high=100.0, meaning="Braking with which a large error is closed."
    )
    observer_bandwidth: float = setting(
        unit="rad/s", low=1.0, high=2000.0, meaning="How fast the observer follows the encoder."
    )
    armature: float = setting(
        unit="kg m^2", low=0.0, high=1e7, meaning="Inertia added in the observer; it damps stick-slip."
    )
    load_bandwidth: float = setting(
        unit="rad/s", low=0.0, high=1000.0, meaning="How fast an unknown load is taken up."
    )
    load_lead: float = setting(
        low=0.0, high=1.0, meaning="Share of the load estimate's change that is fed forward as flow."
    )
    reversal_threshold: float = setting(
        unit="V", low=1e-4, high=2.0, meaning="Opening that counts as a reversal; raise it against chatter."
    )
    rest_band: float = setting(
        1.5e-4, unit="rad", low=0.0, high=0.05, meaning="Error within which a joint at standstill rests."
    )
    speed_bandwidth: float = setting(
        25.0,
        unit="rad/s",
        low=1.0,
        high=5000.0,
        meaning="Low-pass on the speed error. This gain and the next five need `pressure_damping`.",
    )
    flow_bandwidth: float = setting(
        200.0, unit="rad/s", low=1.0, high=5000.0, meaning="Low-pass on all of the feedback."
    )
    prediction: float = setting(
        0.0, low=0.0, high=1.0, meaning="Share of the force filter's lag that is made up from the oil sent."
    )
    play_gain: float = setting(
        0.0, low=0.0, high=50.0, meaning="Lead of a geared piston per position error, within the gear's play."
    )
    friction_help: float = setting(
        0.0, low=0.0, high=1.0, meaning="Share of lambda's correction whose friction is fed forward."
    )
    force_lead: float = setting(
        0.0,
        unit="s",
        low=0.0,
        high=1.0,
        meaning="By which the force error is led, against a slow valve's lag.",
    )


class Adaptation(Settings):
    """Rates of the paper's adaptation laws, scaled so that one value suits every subsystem."""

    inertia: float = setting(unit="1/s^2", low=0.0, high=1e4, meaning="1 / gamma, times m g^2 of each body.")
    body_network: float = setting(unit="1/s^2", low=0.0, high=1e4, meaning="Gamma, over each body's inertia.")
    body_bias: float = setting(unit="1/s^2", low=0.0, high=1e4, meaning="pi, over each body's inertia.")
    friction: float = setting(low=0.0, high=100.0, meaning="gamma_f / k_x, over the oil's stiffness.")
    flow: float = setting(unit="1/s", low=0.0, high=1e3, meaning="gamma_v: the flow coefficients.")
    compressibility: float = setting(unit="1/s", low=0.0, high=1e3, meaning="gamma_d: oil, areas, leakage.")
    valve: float = setting(unit="1/s", low=0.0, high=1e3, meaning="delta: deadzone and backlash.")
    actuator_network: float = setting(
        unit="1/s", low=0.0, high=1e3, meaning="delta_a: the actuators' weights."
    )
    actuator_bias: float = setting(unit="1/s", low=0.0, high=1e3, meaning="The actuators' bias.")
    leakage: float = setting(
        0.01, unit="1/s", low=0.0, high=10.0, meaning="Pull of every estimate toward its nominal value."
    )


class Parts(Settings):
    """Which parts of the law run. They can be switched only before the first step."""

    inertia_adaptation: bool = setting(True, meaning="VDC: natural adaptation of each body's inertia.")
    friction_adaptation: bool = setting(True, meaning="VDC: adaptation of the friction.")
    flow_adaptation: bool = setting(True, meaning="VDC: adaptation of the flow coefficients.")
    compressibility_adaptation: bool = setting(True, meaning="VDC: adaptation of oil, areas and leakage.")
    body_networks: bool = setting(True, meaning="Paper: an RBF network and a bias for each body.")
    actuator_networks: bool = setting(True, meaning="Paper: an RBF network and a bias for each actuator.")
    valve_inverse: bool = setting(True, meaning="Paper: the inverse of deadzone and backlash.")
    valve_adaptation: bool = setting(True, meaning="Paper: adaptation of that inverse.")
    observer: bool = setting(True, meaning="Added: speeds from a rigid-body observer, for `rigid`.")
    load_estimation: bool = setting(True, meaning="Added: the observer's estimate of unknown loads.")
    delay_compensation: bool = setting(True, meaning="Added: allows for the lag of bus and spool.")
    reference_friction: bool = setting(True, meaning="Added: friction fed forward from the desired motion.")
    flow_learning: bool = setting(True, meaning="Added: prediction-error fit of valve, oil and lag.")
    friction_learning: bool = setting(True, meaning="Added: prediction-error fit of the friction.")
    hysteresis_inverse: bool = setting(True, meaning="Added: exact valve inverse that ignores noise.")
    rest: bool = setting(True, meaning="Added: calms a joint that stands within `rest_band`.")
    pressure_damping: bool = setting(
        False, meaning="Added: each joint is damped from its own pressures; no observer runs."
    )
    ringing_guard: bool = setting(False, meaning="Added: lowers the gains of a joint that keeps oscillating.")


class OrcGains(Gains):
    """For the laws `orc`, `published` and `vdc`, which differ in their parts and their defaults."""

    body_damping: float = setting(unit="1/s", low=0.0, high=200.0, meaning="K_A, over each body's inertia.")
    body_nodes: int = setting(15, low=1, high=1000, meaning="RBF nodes of each body.")
    actuator_nodes: int = setting(20, low=1, high=1000, meaning="RBF nodes of each actuator.")
    adaptation: Adaptation
    parts: Parts = Parts()
    joints: dict[str, OrcJointGains]


class PdJointGains(Settings):
    proportional: float = setting(unit="V/rad", low=0.0, high=1e5, meaning="Voltage per position error.")
    derivative: float = setting(unit="V s/rad", low=0.0, high=1e4, meaning="Voltage per speed error.")
    filter_bandwidth: float = setting(unit="rad/s", low=1.0, high=5000.0, meaning="Low-pass on the speed.")


class PdGains(Gains):
    joints: dict[str, PdJointGains]


class ConventionalJointGains(Settings):
    position_gain: float = setting(unit="1/s", low=0.0, high=200.0, meaning="Speed per position error.")
    lead: float = setting(unit="s", low=0.0, high=2.0, meaning="By which the desired speed is led.")
    force_gain: float = setting(
        unit="1/s", low=0.0, high=200.0, meaning="Speed per high-passed force, times the oil's stiffness."
    )
    load_bandwidth: float = setting(unit="rad/s", low=0.01, high=1000.0, meaning="High-pass on the force.")
    filter_bandwidth: float = setting(unit="rad/s", low=1.0, high=5000.0, meaning="Low-pass on the force.")
    reversal_threshold: float = setting(
        unit="V", low=1e-4, high=2.0, meaning="Spool travel over which the deadzone is crossed."
    )


class ConventionalGains(Gains):
    joints: dict[str, ConventionalJointGains]


class AdscJointGains(Settings):
    position_gain: float = setting(unit="1/s", low=0.0, high=500.0, meaning="Decay of the position error.")
    speed_gain: float = setting(unit="1/s", low=0.0, high=500.0, meaning="Decay of the speed error.")
    force_gain: float = setting(unit="1/s", low=0.0, high=500.0, meaning="Decay of the force error.")
    inertia_share: float = setting(low=0.0, high=10.0, meaning="Assumed inertia, over the typical one.")
    coupling_gain: float = setting(low=0.0, high=50.0, meaning="Flow per speed error.")
    funnel: float = setting(unit="rad", low=1e-4, high=1.0, meaning="Final bound on the position error.")
    surface_bandwidth: float = setting(
        unit="rad/s", low=1.0, high=5000.0, meaning="Low-pass on each virtual control."
    )
    filter_bandwidth: float = setting(unit="rad/s", low=1.0, high=5000.0, meaning="Low-pass on the sensors.")
    force_adaptation: float = setting(low=0.0, high=100.0, meaning="Rate of the force network.")
    flow_adaptation: float = setting(unit="1/s", low=0.0, high=1e3, meaning="Rate of the flow network.")


class AdscGains(Gains):
    joints: dict[str, AdscJointGains]


def gain_declarations(gains: Gains) -> list[Declaration]:
    """One declaration for each name of `gains.flat()`, with the value in `gains` as its default."""
    return declarations(gains)


def flatten(nested: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in nested.items():
        name = f"{prefix}{key}"
        flat |= flatten(value, f"{name}.") if isinstance(value, Mapping) else {name: value}
    return flat


def _proper_key(group: Mapping[str, Any], key: str, path: list[str], source: str) -> str:
    try:
        return next(iter(match_names({key: key}, group, "joint" if path == ["joints"] else "key")))
    except InputError as error:
        raise InputError(": ".join(filter(None, (source, ".".join(path), str(error))))) from None
