"""A simulated machine that advances one sample at a time."""

from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from orc_description.errors import InputError
from orc_description.hanging import first_moments
from orc_description.rotations import rotation_about
from orc_description.signals import Array, Measurement
from orc_hardware.plant.model import PlantModel
from orc_hardware.plant.preparation import prepare
from orc_hardware.plant.records import FAULTS, LINE_FAULTS, NOISE_SAMPLES
from orc_hardware.plant.rigid_bodies import RigidBodies
from orc_hardware.plant.step import step_plant
from orc_hardware.plant.structure import build_structure


def _none() -> Any:
    return np.zeros(0)


@dataclass(frozen=True)
class PlantFaults:
    """One element for each joint, written in place at any time: `plant.faults.swapped_hoses[1] = True`."""

    swapped_hoses: NDArray[np.bool_]  # the valve's ports feed the opposite chambers
    swapped_pressure_lines: NDArray[np.bool_]  # each transmitter reads the opposite chamber
    reversed_encoder: NDArray[np.bool_]
    frozen_encoder: NDArray[np.bool_]
    frozen_pressure_a: NDArray[np.bool_]
    frozen_pressure_b: NDArray[np.bool_]
    encoder_offset: Array  # rad
    pressure_offset_a: Array  # Pa
    pressure_offset_b: Array  # Pa
    encoder_flicker: NDArray[np.int64] = field(default_factory=_none)  # most counts added, even if frozen
    encoder_slip: Array = field(default_factory=_none)  # share of the motion that goes into the offset
    encoder_drift: Array = field(default_factory=_none)  # rad/s of the offset
    stuck_pressure_a: NDArray[np.bool_] = field(default_factory=_none)  # frozen, but with noise and hum
    stuck_pressure_b: NDArray[np.bool_] = field(default_factory=_none)
    pressure_gain_error_a: Array = field(default_factory=_none)  # -0.2 reads a fifth too little
    pressure_gain_error_b: Array = field(default_factory=_none)
    pressure_drift_a: Array = field(default_factory=_none)  # Pa/s of the offset
    pressure_drift_b: Array = field(default_factory=_none)
    # The same for the transmitters of supply and return, with two elements in that order.
    stuck_line: NDArray[np.int8] = field(default_factory=_none)
    line_offset: Array = field(default_factory=_none)
    line_gain_error: Array = field(default_factory=_none)
    line_drift: Array = field(default_factory=_none)


class Plant:
    """Starts at rest, with pressures that hold the load. The same model and commands give the same run.

    `measurement` and the true `position` and `velocity` are refilled in place, and so is `tool_deflection`:
    how far in base_link the jib and the carrier have moved the tool from where `position` puts it.
    `tool_force`, in N in base_link, may be written in place.
    """

    def __init__(self, model: PlantModel, start_position: ArrayLike) -> None:
        machine, start = model.machine, np.array(start_position, float)
        count = len(machine.joints)
        if start.shape != (count,) or not np.isfinite(start).all():
            raise InputError(
                f"the start position must be a finite angle for each of {', '.join(machine.joint_names)}"
            )
        self.model = model
        self.structure = build_structure(machine, model.bending, model.carrier)
        self._bodies = bodies = RigidBodies(self.structure.chain)
        self._actuators = prepare(model, self.structure, bodies, start)
        self._plant = plant = bodies.plants[0]
        whole, plant["late_share"] = divmod(round(machine.command_delay / plant["period"], 9), 1.0)

        self.position: Array = plant["position"][:count]
        self.velocity: Array = plant["velocity"][:count]
        self.tool_force: Array = bodies.plants["tool_force"].view(float)
        self.tool_deflection: Array = bodies.plants["tool_deflection"].view(float)
        self.faults = PlantFaults(
            **{name: self._actuators["faults"][name] for name in FAULTS.names or ()},
            **{name: bodies.plants["faults"][name][0] for name in LINE_FAULTS.names or ()},
        )
        readings = (plant[f"measured_{name}"][:count] for name in ("position", "pressure_a", "pressure_b"))
        self.measurement = Measurement(next(readings), next(readings), next(readings), 0.0, 0.0)

        self._swaying = bodies.links["deflection"][plant["tool_link"] + 1 :] if machine.sway_sensors else None
        self._voltage = plant["voltage"][:count]
        self._draw_noise = partial(np.random.default_rng([model.seed, 1]).standard_normal, out=plant["noise"])
        self._draw_noise()
        self._samples = 0
        records = (
            bodies.plants,
            bodies.links,
            bodies.stages,
            self._actuators,
            np.zeros((int(whole) + 1, count)),
        )
        step_plant(*records, False, False)
        # Past the dispatcher, which would take longer to look at the records' types than the step takes.
        self._step = partial(next(iter(step_plant.overloads.values())).entry_point, *records)  # type: ignore[attr-defined]
        self.sense()

    def step(self, voltage: ArrayLike, enable: bool = True) -> None:
        """Advance by a sample period. `voltage` and `enable` reach the valves after the command delay."""
        self._voltage[...] = voltage
        self._samples += 1
        if not self._samples % NOISE_SAMPLES:
            self._draw_noise()
        measurement = self.measurement
        measurement.supply_pressure, measurement.return_pressure = self._step(enable, True)
        if self._swaying is not None:
            self._sense_sway(self._swaying)

    def sense(self) -> None:
        """Take the present sample again, so that a new sensor fault shows before the next step."""
        self.measurement.supply_pressure, self.measurement.return_pressure = self._step(False, False)
        if self._swaying is not None:
            self._sense_sway(self._swaying)

    def _sense_sway(self, angles: Array) -> None:
        count = 2 * np.pi / 2**self.model.machine.sensors.encoder_bits
        self.measurement.sway = count * np.round(angles / count)

    @property
    def time(self) -> float:
        return self._samples * float(self._plant["period"])

    @property
    def pump_pressure(self) -> float:
        """In Pa, before the sag; a load-sensing pump's highest. At the return pressure the supply is lost."""
        return float(self._plant["pump_pressure"])

    @pump_pressure.setter
    def pump_pressure(self, pressure: float) -> None:
        self._plant["pump_pressure"] = pressure

    @property
    def pressures(self) -> tuple[Array, Array]:
        """The true pressures of the chambers a and b."""
        return np.maximum(self._actuators["a"]["pressure"], 0), np.maximum(
            self._actuators["b"]["pressure"], 0
        )

    @property
    def chain_position(self) -> Array:
        """The angles of `structure.chain`: the springs' and the driven joints', then the free ones'."""
        angles = self._bodies.links["deflection"].copy()
        angles[self.structure.driven] = self.position
        return angles

    @property
    def sway(self) -> float:
        """In rad, by which the line from the tool to the centre of what hangs there is off the vertical."""
        links, hanging = self._bodies.links[self._plant["tool_link"] + 1 :], self.structure.chain.hanging
        if not hanging:
            return 0.0
        angles = self.chain_position[: -len(hanging)]
        turn = self.structure.chain.tool_pose(angles)[:3, :3] @ hanging[0].origin[:3, :3]
        turn = turn @ rotation_about(hanging[0].axis, links["deflection"][0])
        x, y, z = turn @ first_moments(hanging, list(links["deflection"]))[0]
        return float(np.arctan2(np.hypot(x, y), -z))

    @property
    def floor_force(self) -> Array:
        """On the tool, in N in base_link."""
        return np.array(self._plant["floor"]["force"].item())

    @property
    def spool_opening(self) -> Array:
        """In V, past the deadzone and the backlash."""
        return self._actuators["valve"]["opening"].copy()

    @property
    def weight_positions(self) -> Array:
        """Of the rope's upper and lower weight in base_link, 2 x 3."""
        return np.array([self._plant["rope"][weight]["position"].item() for weight in ("upper", "lower")])

    @property
    def substeps(self) -> int:
        return int(self._plant["substeps"])
