"""Prints a run's metrics in the units that engineers quote, and its ringing."""

import math
from typing import TYPE_CHECKING, Any

from orc_bringup.commands import output
from orc_runtime.ringing import describe_ringing

if TYPE_CHECKING:
    from orc_description.machine import Machine
    from orc_description.parts import Joint

_MM, _DEGREES = 1e3, 180 / math.pi
_OF_THE_TOOL = (
    ("rho, s", "rho", 1),
    ("largest position error, mm", "position_error_max", _MM),
    ("RMS radial error, mm", "radial_error_rms", _MM),
    ("RMS vertical error, mm", "vertical_error_rms", _MM),
    ("RMS lateral error, mm", "lateral_error_rms", _MM),
    ("largest orientation error, deg", "orientation_error_max", _DEGREES),
    ("largest vibration of the true tool, mm", "tool_vibration_max", _MM),
    ("RMS vibration of the true tool, mm", "tool_vibration_rms", _MM),
    ("largest desired speed, m/s", "tool_speed_max", 1),
)
_OF_EACH_JOINT = (
    ("RMS, deg", "joint_error_rms", _DEGREES),
    ("largest, deg", "joint_error_max", _DEGREES),
    ("at rest, deg", "steady_error", _DEGREES),
    ("RMS, V", "voltage_rms", 1),
    ("travel, V/s", "valve_travel", 1),
)


def joint_label(joint: "Joint") -> str:
    """For a row under headings in degrees."""
    return f"{joint.name} (mm)" if joint.slide else joint.name


def print_metrics(figures: dict[str, Any], machine: "Machine") -> None:
    """`figures` is what `orc_tuning.metrics.metrics` returns."""
    output.print_table(("tool", ""), [(label, scale * figures[key]) for label, key, scale in _OF_THE_TOOL])
    output.say()
    rows = []
    for joint in machine.joints:
        scales = [joint.shown_in[1] if scale == _DEGREES else scale for _, _, scale in _OF_EACH_JOINT]
        values = [
            scale * figures[key][joint.name]
            for scale, (_, key, _) in zip(scales, _OF_EACH_JOINT, strict=True)
        ]
        rows.append((joint_label(joint), *(f"{value:.3f}".replace("nan", "-") for value in values)))
    output.print_table(("joint", *(label for label, _, _ in _OF_EACH_JOINT)), rows)
    output.say()


def print_ringing(onsets: list[dict[str, Any]]) -> None:
    """`onsets` is what `orc_runtime.ringing.ringing_of` returns."""
    for onset in onsets:
        ringing = describe_ringing({onset["joint"]: onset["frequency"]})
        output.say(f"ringing after {onset['time']:.2f} s: {ringing}; the controller backed it off")
