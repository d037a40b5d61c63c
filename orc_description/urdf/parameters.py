"""The <param>s of a <ros2_control> block. Ranges are wide: they catch a wrong unit, not a rare machine."""

from typing import Any

from pydantic import model_validator

from orc_description.circuits import CircuitParameters
from orc_description.settings import Settings, setting


def _flow(notch: str) -> Any:
    return setting(unit="m^3/(s V sqrt(Pa))", low=1e-12, high=1e-4, meaning=f"Flow coefficient from {notch}.")


def signed_ratio(ratio: float) -> float:
    if abs(ratio) < 1e-4:
        raise ValueError(f"expected a size of at least 0.0001, got {ratio:g}")
    return ratio


def _for_plant(unit: str, low: float, high: float, meaning: str) -> Any:
    return setting(None, unit=unit, low=low, high=high, meaning=f"For the site plant only: {meaning}.")


class SystemParameters(Settings):
    """In <hardware>, beside any that the hardware plugin takes."""

    supply_pressure: float = setting(
        unit="Pa", low=5e5, high=1e8, meaning="Nominal pump pressure; of a load-sensing pump, the highest."
    )
    return_pressure: float = setting(unit="Pa", low=0, high=1e7, meaning="Nominal tank line pressure.")
    bulk_modulus: float = setting(unit="Pa", low=1e7, high=5e9, meaning="Of the oil with its hoses.")
    encoder_bits: int = setting(low=8, high=32, meaning="Encoder resolution in bits per turn of a joint.")
    pressure_range: float = setting(unit="Pa", low=5e5, high=2e8, meaning="Full scale of the transmitters.")
    sample_time: float = setting(unit="s", low=1e-4, high=0.02, meaning="Period of the control loop.")
    command_delay: float = setting(0.0015, unit="s", low=0, high=0.5, meaning="From a command to the valve.")
    gravity: float = setting(9.8066, unit="m/s^2", low=0, high=30, meaning="Along -z of the base link.")
    pump_flow: float = setting(
        0.0, unit="m^3/s", low=0, high=0.2, meaning="The most that the pump gives; 0 for no limit."
    )
    load_sensing_margin: float = setting(
        0.0,
        unit="Pa",
        low=0,
        high=1e7,
        meaning="Of the supply over the highest port that is being fed; 0 for a constant supply.",
    )
    pump_lag: float = setting(0.2, unit="s", low=0.01, high=2, meaning="A load-sensing pump's time constant.")
    linear_resolution: float = setting(
        1e-4, unit="m", low=1e-8, high=0.01, meaning="Of the position sensors of prismatic joints."
    )
    unknown_load: float | None = setting(
        None,
        unit="kg",
        low=0,
        high=1e5,
        meaning="The most at the tool that the URDF lacks. Default: 13 % of what the arm weighs there.",
    )
    base_link: str | None = setting(None, meaning="Where the arm starts. Default: base_link, else the root.")
    tool_link: str | None = setting(None, meaning="Where it ends. Default: tool, else the last driven link.")
    free_joints: str = setting(
        "", meaning="The joints below the tool on which a load hangs, in order, with spaces between them."
    )
    bending_frequency: float | None = _for_plant("Hz", 0.5, 100, "of the longest boom, with joints locked")
    carrier_frequency: float | None = _for_plant("Hz", 0.5, 100, "of the rocking carrier, with joints locked")
    gear_play: float | None = _for_plant("rad", 0, 0.05, "from flank to flank, in racks and gearboxes")
    hose_length: float | None = _for_plant("m", 0.1, 50, "from each valve to its cylinder")
    sensors_at_valve: bool | None = setting(
        None, meaning="For the site plant only: whether the transmitters are there, or at the cylinders."
    )

    @model_validator(mode="after")
    def _check_pressures(self) -> "SystemParameters":
        if not self.return_pressure < self.supply_pressure <= self.pressure_range:
            raise ValueError("expected return_pressure < supply_pressure <= pressure_range")
        if (
            self.load_sensing_margin
            and not self.return_pressure < self.load_sensing_margin < self.supply_pressure
        ):
            raise ValueError("expected return_pressure < load_sensing_margin < supply_pressure")
        return self


class DriveParameters(CircuitParameters):
    """The valve, its circuit and the losses, in every <transmission>."""

    dead_volume: float = setting(
        unit="m^3",
        low=1e-8,
        high=0.2,
        meaning="Oil in each chamber and its hose with the piston at that end.",
    )
    leakage: float = setting(unit="m^3/(s Pa)", low=0, high=1e-8, meaning="Across the piston.")
    coulomb: float = setting(unit="N", low=0, high=1e7, meaning="Coulomb friction at the piston.")
    viscous: float = setting(unit="N s/m", low=0, high=1e9, meaning="Viscous friction at the piston.")
    flow_supply_a: float = _flow("supply to chamber a")
    flow_a_return: float = _flow("chamber a to return")
    flow_supply_b: float = _flow("supply to chamber b")
    flow_b_return: float = _flow("chamber b to return")
    deadzone_positive: float = setting(
        unit="V", low=0, high=50, meaning="Positive voltage that gives no flow."
    )
    deadzone_negative: float = setting(
        unit="V", low=0, high=50, meaning="Negative voltage that gives no flow, as a magnitude."
    )
    backlash: float = setting(unit="V", low=0, high=50, meaning="Half-width of the play after the deadzone.")
    spool_frequency: float = setting(unit="Hz", low=0.5, high=2000, meaning="The spool's natural frequency.")
    spool_damping: float = setting(low=0.05, high=10, meaning="The spool's damping ratio.")
    flow_exponent: float = setting(
        1.0, low=0.5, high=3, meaning="The opening grows with this power of the spool's travel."
    )
    neutral_leakage: float = setting(
        0.0, low=0, high=0.05, meaning="Share of its full flow that each notch passes when closed."
    )
    load_friction: float = setting(
        0.0, low=0, high=0.3, meaning="Share of the piston's force that adds to the Coulomb friction."
    )
    stroke_time: float = setting(
        0.0, unit="s", low=0, high=5, meaning="The least in which the spool travels by the voltage limit."
    )

    def chambers(self, reduction: float) -> dict[str, Any]:
        """The fields of the Cylinder that are no params as they stand."""
        return {}


class ActuatorParameters(DriveParameters):
    """The same with a piston."""

    area_a: float = setting(
        unit="m^2", low=1e-6, high=0.8, meaning="Piston area in chamber a, which extends."
    )
    area_b: float = setting(
        unit="m^2", low=1e-6, high=0.8, meaning="Piston area in chamber b, which retracts."
    )
    stroke: float = setting(unit="m", low=1e-3, high=20, meaning="The piston's travel between its end stops.")


class CylinderParameters(ActuatorParameters):
    cylinders: int = setting(
        1, low=1, high=8, meaning="Equal ones side by side on this valve. The figures and links are of one."
    )

    def chambers(self, reduction: float) -> dict[str, Any]:
        summed = ("area_a", "area_b", "dead_volume", "leakage", "coulomb", "viscous")
        return {name: self.cylinders * getattr(self, name) for name in summed}


class VoltageLimit(Settings):
    """In each joint's <command_interface name="voltage">."""

    limit: float = setting(unit="V", low=0.01, high=100, meaning="The largest valve command of either sign.")


class CommandParameters(Settings):
    """In place of `limit`. ros2_control's parser complains of these."""

    min: float = setting(unit="V", low=-100, high=-0.01, meaning="Lowest valve command; equal to -max.")
    max: float = setting(unit="V", low=0.01, high=100, meaning="Highest valve command.")

    @model_validator(mode="after")
    def _check_symmetry(self) -> "CommandParameters":
        if self.min != -self.max:
            raise ValueError(f"expected min = -max, got {self.min:g} and {self.max:g}")
        return self
