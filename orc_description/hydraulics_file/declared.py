"""The keys of a hydraulics file. Each key's name ends in its unit."""

import re
from pathlib import Path
from typing import Any

from pydantic import Field, field_validator, model_validator

from orc_description.files import read_text
from orc_description.settings import Settings, setting

SUFFIXES = (".yaml", ".yml")
MARK = "# estimate"


def _point(meaning: str, default: Any = None) -> Any:
    return setting(default, unit="m", meaning=meaning)


def _three(values: list[float] | None) -> list[float] | None:
    if values is not None and (len(values) != 3 or max(map(abs, values)) > 100):
        raise ValueError(f"expected x, y and z in metres with decimal points, got {len(values)} numbers")
    return values


class Pump(Settings):
    pressure_bar: float = setting(
        low=5, high=1000, meaning="Of the supply; of a load-sensing pump, the highest."
    )
    return_bar: float = setting(5.0, low=0, high=100, meaning="In the tank line.")
    flow_lpm: float = setting(0.0, low=0, high=10_000, meaning="The most that it gives; 0 for no limit.")
    load_sensing_bar: float = setting(0.0, low=0, high=100, meaning="Its margin; 0 for a constant pressure.")


class Valves(Settings):
    """What all sections of the valve block have in common."""

    compensator_bar: float = setting(
        0.0, low=0, high=100, meaning="That each compensator holds; 0 for valves without."
    )
    rated_drop_bar: float = setting(
        35.0, low=1, high=500, meaning="Across each notch at `flow_lpm`, without a compensator."
    )
    deadzone_percent: float = setting(0.0, low=0, high=60, meaning="Of the full command, to either side.")
    hysteresis_percent: float = setting(0.0, low=0, high=20, meaning="Of the full command.")
    curve_exponent: float = setting(
        1.0, low=0.5, high=3, meaning="The flow grows with this power of the travel."
    )
    bandwidth_hz: float = setting(low=0.5, high=2000, meaning="Of the spool.")
    delay_ms: float = setting(low=0, high=500, meaning="From a command to the spool's first motion.")
    anti_cavitation: bool = setting(False, meaning="Whether the ports have check valves from the tank line.")


class SensorData(Settings):
    rate_hz: float = setting(low=50, high=10_000, meaning="Of the control loop.")
    encoder_bits: int = setting(low=8, high=32, meaning="For each turn of a joint.")
    linear_resolution_mm: float = setting(0.1, low=1e-5, high=10, meaning="Of prismatic joints.")
    sway: bool = setting(False, meaning="Whether the free joints have angle sensors.")
    pressure_range_bar: float = setting(low=5, high=2000, meaning="Of the transmitters.")


class FourBarData(Settings):
    """The rod drives the pin that joins rocker and coupler, the knee."""

    rocker_pin: list[float] = _point("In the joint's parent link.", ...)
    coupler_pin: list[float] = _point("In the joint's child link.", ...)
    rocker_mm: float = setting(low=10, high=10_000, meaning="From rocker_pin to the knee.")
    coupler_mm: float = setting(low=10, high=10_000, meaning="From coupler_pin to the knee.")
    branch: int = setting(
        low=-1, high=1, meaning="1 or -1: the side on which the knee lies, as in the URDF's FourBar."
    )
    _check_points = field_validator("rocker_pin", "coupler_pin")(_three)


class CylinderData(Settings):
    bore_mm: float = setting(low=5, high=1000, meaning="The piston's diameter.")
    rod_mm: float = setting(low=0, high=1000, meaning="The rod's diameter; 0 for equal areas, as in a rack.")
    stroke_mm: float = setting(
        low=5, high=20_000, meaning="Without pins, it is spread evenly over the joint's range."
    )
    count: int = setting(1, low=1, high=8, meaning="Equal cylinders side by side.")
    reversed: bool = setting(False, meaning="Without pins: whether extending lowers the joint's position.")
    barrel_pin: list[float] | None = _point("In the joint's parent link.")
    rod_pin: list[float] | None = _point("In the joint's child link; not with a four-bar linkage.")
    retracted_mm: float | None = setting(
        None, low=10, high=20_000, meaning="From pin to pin, when retracted."
    )
    four_bar: FourBarData | None = setting(None, meaning="Where the rod drives a rocker and a coupler.")
    _check_points = field_validator("barrel_pin", "rod_pin")(_three)

    @model_validator(mode="after")
    def _check(self) -> "CylinderData":
        if self.rod_mm >= self.bore_mm:
            raise ValueError(f"expected rod_mm below bore_mm, got {self.rod_mm:g} and {self.bore_mm:g}")
        given = [bool(self.barrel_pin), bool(self.retracted_mm), bool(self.rod_pin or self.four_bar)]
        if (any(given) and not all(given)) or (self.rod_pin and self.four_bar):
            raise ValueError(
                "a pinned cylinder needs barrel_pin, retracted_mm, and either rod_pin or four_bar"
            )
        return self


class MotorData(Settings):
    displacement_cc: float = setting(low=0.1, high=100_000, meaning="For each turn of the motor.")
    gear_ratio: float = setting(
        low=-1e4, high=1e4, meaning="Its turns for each of the joint; negative if reversed."
    )


class HoldingData(Settings):
    a_bar: float = setting(0.0, low=0, high=1000, meaning="The setting on the piston's side; 0 for none.")
    b_bar: float = setting(0.0, low=0, high=1000, meaning="The setting on the rod's side; 0 for none.")
    pilot_ratio: float = setting(low=0, high=30, meaning="As on its data sheet.")
    flow_lpm: float = setting(low=0.1, high=10_000, meaning="Fully open, at a drop of 20 bar.")


class JointData(Settings):
    cylinder: CylinderData | None = setting(None, meaning="What drives it, unless a motor does.")
    motor: MotorData | None = setting(None, meaning="What drives it, unless a cylinder does.")
    flow_lpm: float = setting(low=0.01, high=10_000, meaning="Into the piston's side at the full command.")
    flow_b_lpm: float | None = setting(
        None,
        low=0.01,
        high=10_000,
        meaning="Into the rod's side. Default: the same, or behind a compensator what gives the same speed.",
    )
    meter_out_bar: float = setting(
        60.0,
        low=1,
        high=500,
        meaning="Behind a compensator: from each port to the tank, at that port's flow.",
    )
    holding_valve: HoldingData | None = setting(None, meaning="Counterbalance valves.")
    friction_percent: float = setting(2.0, low=0, high=30, meaning="Of the most that it can push.")
    speed: float | None = setting(
        None, unit="rad/s or m/s", low=1e-3, high=20, meaning="In place of the URDF's limit."
    )
    lower: float | None = setting(
        None, unit="rad or m", low=-100, high=100, meaning="In place of the URDF's limit."
    )
    upper: float | None = setting(
        None, unit="rad or m", low=-100, high=100, meaning="In place of the URDF's limit."
    )

    @model_validator(mode="after")
    def _check(self) -> "JointData":
        if (self.cylinder is None) == (self.motor is None):
            raise ValueError("expected either a cylinder or a motor")
        return self


class LinkData(Settings):
    """It replaces the link's <inertial>, as a stout bar from the link's origin through its centre."""

    mass_kg: float = setting(low=0, high=1e7, meaning="Of this link alone.")
    centre: list[float] = _point("Of its mass, in the link.", ...)
    _check_points = field_validator("centre")(_three)


class HydraulicsFile(Settings):
    version: int = setting(1, low=1, high=1, meaning="The version of this file's format.")
    urdf: str = setting(meaning="The URDF or xacro file, from this file's folder.")
    package_path: list[str] = setting([], meaning="Folders in which xacro looks for packages.")
    base_link: str | None = setting(None, meaning="Where the arm starts. Default: base_link, else the root.")
    tool_link: str | None = setting(None, meaning="Where it ends. Default: tool, else the last driven link.")
    tool_offset: list[float] | None = _point("Of the tool's frame in tool_link, such as a bucket's edge.")
    free_joints: list[str] = setting([], meaning="The joints below the tool on which a load hangs, in order.")
    fixed_joints: dict[str, float] = setting(
        {}, unit="rad or m", meaning="Joints that are taken as fixed there."
    )
    unknown_load_kg: float | None = setting(
        None, low=0, high=1e5, meaning="The most at the tool that the URDF lacks."
    )
    pump: Pump = setting(meaning="The pump's data.")
    valves: Valves = setting(meaning="The valves' data.")
    sensors: SensorData = setting(meaning="The sensors' data.")
    joints: dict[str, JointData] = Field(description="Each driven joint, by its name.")
    links: dict[str, LinkData] = Field(
        default_factory=dict, description="Links whose masses the URDF has wrong."
    )
    _check_points = field_validator("tool_offset")(_three)


def count_estimates(path: Path) -> int:
    """How many lines of a hydraulics file are still as `orc init` guessed them; 0 for any other file."""
    if path.suffix.lower() not in SUFFIXES:
        return 0
    return len(re.findall(rf"^[^#\n]*[^#\s][^#\n]*{MARK}", read_text(path, lenient=True), re.MULTILINE))
