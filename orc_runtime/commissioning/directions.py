"""Works out from a joint's response whether its hoses, pressure lines and encoder are the right way round.

Each of the three may be reversed, and the sensors give two signs: the encoder's answer is hoses x encoder,
and the pressures' is hoses x lines. So every response has two explanations, each the other's opposite; even
a perfect one also fits a joint with all three reversed. The third sign comes from what the operator saw or,
where a joint carries enough weight, from which transmitter shows that weight.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from orc_controller import piston_forces
from orc_description.machine import Machine
from orc_description.signals import Array
from orc_runtime.commissioning.probe import Response

LEAST_LOAD = 3.0  # times the Coulomb friction
LOAD_TOLERANCE = 0.5  # of the expected load


class Wiring(NamedTuple):
    swapped_hoses: bool
    swapped_pressure_lines: bool
    reversed_encoder: bool

    def __str__(self) -> str:
        faults = [name.replace("_", " ") for name, found in self._asdict().items() if found]
        return " and ".join(faults) or "correct"


@dataclass(frozen=True)
class Verdict:
    explanations: tuple[Wiring, ...]  # one if decided, two if not, none if the response fits no wiring
    text: str

    @property
    def correct(self) -> bool:
        return self.explanations == (Wiring(False, False, False),)


def judge(machine: Machine, index: int, response: Response, seen: int) -> Verdict:
    """`seen` is the way that the operator saw the joint go first: +1 positive, -1 negative, 0 unknown."""
    if response.other_joint:
        return Verdict(
            (),
            f"its valve moved the encoder of {response.other_joint}: two channels are mixed up, or an "
            "inclinometer is reversed",
        )
    if not response.encoder_sign:
        return Verdict((), "its encoder did not go out and back: check valve, valve enable and encoder")
    if not response.pressure_sign:
        return Verdict(
            (), "its two pressures did not move apart: a transmitter is shut off or belongs to another joint"
        )

    def wiring(hoses: int) -> Wiring:
        return Wiring(hoses < 0, hoses * response.pressure_sign < 0, hoses * response.encoder_sign < 0)

    weighed = _lines_by_weight(machine, index, response) * response.pressure_sign
    if seen * weighed < 0:
        return Verdict(
            (wiring(seen), wiring(weighed)),
            f"undecided: by what you saw, {wiring(seen)}; by the weight on its piston, {wiring(weighed)}. "
            "Check the pose and that the arm hangs free, and repeat",
        )
    if hoses := seen or weighed:
        basis = [
            text for text, sign in (("what you saw", seen), ("the weight on its piston", weighed)) if sign
        ]
        return Verdict((wiring(hoses),), f"{wiring(hoses)}, by {' and '.join(basis)}")
    return Verdict(
        (wiring(+1), wiring(-1)),
        f"undecided: either {wiring(+1)}, or {wiring(-1)}. The sensors cannot tell these apart; repeat, and "
        "watch which way it goes first",
    )


def _lines_by_weight(machine: Machine, index: int, response: Response) -> int:
    """+1 if the pressures carry the arm's weight as they are named, -1 if only when swapped, else 0."""
    cylinder, still = machine.joints[index].cylinder, np.zeros(len(machine.joints))
    load = piston_forces(machine, response.position, still, still)[index]
    if abs(load) <= LEAST_LOAD * cylinder.coulomb:
        return 0
    named, swapped = (
        abs(a * cylinder.area_a - b * cylinder.area_b - load) < LOAD_TOLERANCE * abs(load)
        for a, b in (response.pressures, response.pressures[::-1])
    )
    return int(named) - int(swapped)


def describe_directions(machine: Machine, index: int, position: Array) -> tuple[str, str]:
    """The ways in which a positive and a negative voltage should move the joint,
    in words for someone who stands at the machine's base."""
    column = machine.jacobian(position)[:, index] * machine.joints[index].direction
    velocity, axis = column[:3], column[3:]
    outward = machine.tool_pose(position)[:3, 3] * [1, 1, 0]
    outward /= max(float(np.linalg.norm(outward)), 1e-9)
    speed = np.linalg.norm(velocity)
    if abs(axis[2]) > 0.7:
        words, sign = ("anticlockwise seen from above", "clockwise seen from above"), axis[2]
    elif abs(axis @ outward) > 0.5:
        words, sign = ("clockwise seen from the base", "anticlockwise seen from the base"), axis @ outward
    elif abs(velocity[2]) > 0.5 * speed > 0.01:
        words, sign = ("tool up", "tool down"), velocity[2]
    elif abs(velocity @ outward) > 0.5 * speed > 0.01:
        words, sign = ("tool away from the base", "tool toward the base"), velocity @ outward
    else:
        words = ("clockwise seen from the left", "anticlockwise seen from the left")
        sign = axis @ np.cross(outward, [0, 0, 1])
    return words if sign > 0 else (words[1], words[0])
