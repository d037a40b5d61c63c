"""A joystick file, and the twists that it makes of a gamepad's axes."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Literal

from pydantic import field_validator

from orc_description.errors import InputError
from orc_description.resources import data_path
from orc_description.settings import Settings, load_settings, match_names, setting

MOTIONS = ("x", "y", "z", "roll", "pitch", "yaw")
SHIPPED = "default"


class Stick(Settings):
    axis: int = setting(low=0, high=63, meaning="Its number in the Joy message.")
    speed: float = setting(unit="m/s or rad/s", low=-3, high=3, meaning="At full stick.")


class JoystickFile(Settings):
    version: int = setting(1, low=1, high=1, meaning="The version of this file's format.")
    dead_man: int = setting(low=0, high=63, meaning="The button that must be held.")
    frame: Literal["base", "tool", "boom"] = setting("boom", meaning="In which the sticks move the tool.")
    neutral_zone: float = setting(
        0.1, low=0.01, high=0.5, meaning="The share of a stick's way that does nothing."
    )
    axes: dict[str, Stick] = setting(meaning="By the motion: x, y, z, roll, pitch or yaw.")

    @field_validator("axes")
    @classmethod
    def _check_motions(cls, axes: dict[str, Stick]) -> dict[str, Stick]:
        return match_names(axes, MOTIONS, "motion")


def load_joystick(name: str | Path) -> JoystickFile:
    return load_settings(JoystickFile, data_path("config/joystick.yaml") if name == SHIPPED else Path(name))


class Joystick:
    """The dead-man button counts only if it goes down while the sticks are in neutral."""

    def __init__(self, file: JoystickFile) -> None:
        self.file, self._held, self._enabled = file, True, False  # it may be stuck down from the start

    def twist(self, axes: Sequence[float], buttons: Sequence[int]) -> list[float] | None:
        """None while nothing is to be sent. Letting go of the button gives one twist of zeros."""
        file, enabled, self._enabled = self.file, self._enabled, False
        if file.dead_man >= len(buttons) or any(stick.axis >= len(axes) for stick in file.axes.values()):
            raise InputError(
                f"the joystick has {len(axes)} axes and {len(buttons)} buttons, fewer than its file uses"
            )
        twist = [self._speed(stick, axes) if (stick := file.axes.get(name)) else 0.0 for name in MOTIONS]
        pressed, self._held = not self._held, bool(buttons[file.dead_man])
        self._enabled = self._held and (enabled or (pressed and not any(twist)))
        if self._enabled:
            return twist
        return [0.0] * len(MOTIONS) if enabled else None

    def _speed(self, stick: Stick, axes: Sequence[float]) -> float:
        way, neutral = axes[stick.axis], self.file.neutral_zone
        if not abs(way) <= 1.001:
            raise InputError(f"axis {stick.axis} of the joystick reads {way:g}; expected -1 to 1")
        return stick.speed * math.copysign(max(abs(way) - neutral, 0.0) / (1 - neutral), way)
