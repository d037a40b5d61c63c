"""What an identification found, and the overlay and the plants that follow from it."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from orc_description.machine import Machine
from orc_description.overlay import Overlay, apply_overlay, overlay_of
from orc_hardware.plant import PlantModel
from orc_tuning.identification.misfits import HeldBack, Misfit
from orc_tuning.identification.plants import drawn_values, plant_of
from orc_tuning.identification.resonances import Resonance
from orc_tuning.identification.solver import Solution
from orc_tuning.identification.unknowns import OF_JOINTS, OF_MACHINE, Unknown, nested, partners

DETERMINED = 0.5  # the data must cut the uncertainty to this share of what it was before


@dataclass(frozen=True, eq=False)
class Identification:
    """Quantities are named as in an overlay: `lift/backlash`, `bulk_modulus`. SI units and volts."""

    nominal: Machine  # what the fit started from
    unknowns: Mapping[str, Unknown]
    solution: Solution
    held_back: dict[str, dict[str, HeldBack]]  # "flow" and "force", by joint
    notes: list[str]
    misfits: list[Misfit] = field(default_factory=list)  # where the model does not explain the recording
    resonances: dict[str, Resonance] = field(default_factory=dict)  # `jib/up`, `lift/hoses`, ...
    sensors_at_valve: bool | None = None  # None if the recording does not tell
    gear_play: dict[str, float] = field(default_factory=dict)  # rad, of the joints that showed theirs
    pressure_noise: float = 0.0  # Pa

    @cached_property
    def uncertainties(self) -> dict[str, float]:
        """One standard deviation of each quantity that the data determine."""
        deviations = self.solution.deviations

        def known_beside(name: str, others: list[str]) -> bool:
            """Whether it would be determined if the others were known."""
            together = self.solution.covariance_of([name, *others])
            scales = np.sqrt(np.diag(together))
            least = deviations[name] / np.sqrt(np.linalg.inv(together / np.outer(scales, scales))[0, 0])
            return least < DETERMINED * self.unknowns[name].spread

        def determined(name: str) -> bool:
            far_off = abs(self.solution.values[name] - self.unknowns[name].expected) > 4 * deviations[name]
            # Where only a sum is known, all of its parts are needed.
            group = [name, *partners(self.nominal, name)]
            summed = all(known_beside(each, partners(self.nominal, each)) for each in group)
            return far_off or summed or known_beside(name, [])

        return {name: deviations[name] for name in self._names if determined(name)}

    @property
    def undetermined(self) -> list[str]:
        return [name for name in self._names if name not in self.uncertainties]

    @property
    def left_out(self) -> list[str]:
        """The joints that moved, and that the model does not explain."""
        return [misfit.joint for misfit in self.misfits if misfit.left_out]

    @cached_property
    def values(self) -> dict[str, float]:
        """What is undetermined has the value that it had before."""
        fitted = {name: float(f"{self.solution.values[name]:.5g}") for name in self.uncertainties}
        return {name: fitted.get(name, self.unknowns[name].expected) for name in self._names}

    @cached_property
    def machine(self) -> Machine:
        """With the overlay applied."""
        return apply_overlay(
            self.nominal, self._nested({name: self.values[name] for name in self.uncertainties})
        )

    @property
    def overlay(self) -> Overlay:
        """What was determined, over any overlay that the machine had."""
        return (overlay_of(self.machine) or Overlay()).model_copy(
            update={"fingerprint": self.nominal.fingerprint}
        )

    def plant(self, seed: int = 0) -> PlantModel:
        """The best estimate, which also has what no overlay holds: link masses, seals, springs and hoses."""
        return plant_of(self, self.solution.values, seed, 0.5)

    def draw_plant(self, seed: int, softness: float | None = None) -> PlantModel:
        """One of the plants that could have made the recording.

        A `softness` of 1 gives the lowest resonances and the longest lags that it allows, and 0 the opposite.
        """
        return plant_of(self, drawn_values(self, seed), seed, softness)

    def as_dict(self) -> dict[str, Any]:
        """What `orc identify --json` prints."""
        held_back = {
            kind: {joint: each.rms() for joint, each in joints.items()}
            for kind, joints in self.held_back.items()
        }
        return self._nested(self.values) | {
            "uncertainty": self._nested({name: self.uncertainties.get(name) for name in self._names}),
            "undetermined": self.undetermined,
            "held_back": held_back,
            "resonances": {name: asdict(each) for name, each in self.resonances.items()},
            "sensors_at_valve": self.sensors_at_valve,
            "gear_play": self.gear_play,
            "misfits": [asdict(each) for each in self.misfits],
            "notes": self.notes,
        }

    @property
    def _names(self) -> list[str]:
        names = (f"{joint}/{name}" for joint in self.nominal.joint_names for name in OF_JOINTS)
        return [*(name for name in names if name in self.unknowns), *OF_MACHINE]

    def _nested(self, flat: Mapping[str, Any]) -> dict[str, Any]:
        return nested(self.nominal, flat)
