"""What every transmission tells of itself."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from orc_description.errors import InputError
from orc_description.signals import Array
from orc_description.urdf.parameters import DriveParameters

if TYPE_CHECKING:
    from orc_description.parts import Body, Joint
    from orc_description.urdf.mounting import Mounting


@dataclass(frozen=True, eq=False)
class Member:
    """A body that a driven joint moves besides its link, on a passive joint of its own."""

    joint: str  # the passive joint's name
    parent: int | None  # the member that carries it; None for the link before the driven joint
    origin: Array  # 4x4: its frame in that parent, with the passive joint at zero
    axis: Array
    body: "Body"
    slides: bool = False


class Transmission(ABC):
    """A mechanism with one degree of freedom. `q` holds positions of its joint, in any shape."""

    Parameters: ClassVar[type[DriveParameters]]  # the <param>s of its <transmission>
    kind: str
    piston_mass: float  # kg; it adds inertia at the piston, and no weight

    @classmethod
    @abstractmethod
    def read(cls, parameters: Any, mounting: "Mounting") -> Self:
        """From its checked `Parameters`, and the links and joints that they name."""

    @abstractmethod
    def position(self, joint: "Joint", q: Array) -> Array:
        """The piston's x, from the retracted end."""

    @abstractmethod
    def lever(self, joint: "Joint", q: Array) -> Array:
        """dx/dq, which is also the lever arm of the piston's force."""

    def members(self, joint: "Joint") -> tuple[Member, ...]:
        """Its own bodies, parents first."""
        return ()

    def member_positions(self, joint: "Joint", q: Array) -> list[Array]:
        """The position of each member's passive joint that closes the loops."""
        return []

    def pins(self) -> list[tuple[int, Array, int | None, Array]]:
        """What closes its loops: a member, a point on it, and the same of another member or of the link."""
        return []

    def check(self, joint: "Joint") -> None:  # noqa: B027 (only linkages can jam)
        """Refuse a range of the joint over which the mechanism cannot drive it."""

    def shifted(self, offset: Array) -> Self:
        """With every point on the link before the joint moved by `offset`."""
        return self

    def with_bodies(self, change: Callable[["Body"], "Body"]) -> Self:
        return self


def check_transmission(joint: "Joint") -> None:
    """Over the joint's whole range, the piston must drive it and stay in its stroke."""
    joint.transmission.check(joint)
    if joint.cylinder.endless:
        return
    for name, limit in (("lower", joint.lower), ("upper", joint.upper)):
        position = float(joint.piston_position(np.array(limit)))
        if not -1e-9 <= position <= joint.cylinder.stroke + 1e-9:
            raise InputError(
                f"joint {joint.name!r}: at its {name} limit of {limit:g} {joint.unit} the piston is at "
                f"{position:.4f} m, outside its stroke of 0 to {joint.cylinder.stroke:g} m; narrow the "
                "limits or correct the stroke"
            )
