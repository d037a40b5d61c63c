"""What a user asks of the tool's force."""

from typing import Any

import numpy as np
from pydantic import field_validator

from orc_controller.safety.walls import direction_of
from orc_description.settings import Settings, setting
from orc_description.signals import Array


class Contact(Settings):
    """The tool approaches along `direction` until it presses with `force`, and tracks across it."""

    direction: list[float] = setting(meaning="In which the tool presses, in the base link.")
    force: float = setting(unit="N", low=1, high=1e7, meaning="With which it presses.")
    speed: float = setting(
        0.1, unit="m/s", low=1e-3, high=0.5, meaning="Of the approach, and of the way back."
    )
    max_travel: float = setting(
        1.0, unit="m", low=1e-3, high=10, meaning="From the reference. If it meets nothing, it waits there."
    )

    @field_validator("direction", mode="before")
    @classmethod
    def _from_array(cls, direction: Any) -> Any:
        return direction.tolist() if isinstance(direction, np.ndarray) else direction

    _check_direction = field_validator("direction")(direction_of)

    @property
    def unit_direction(self) -> Array:
        return np.array(self.direction) / np.linalg.norm(self.direction)
