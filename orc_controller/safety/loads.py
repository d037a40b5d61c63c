"""A second opinion on the pressures: they must carry what the pose implies, a payload and a contact."""

import math

import numpy as np

from orc_controller.safety.bounds import PressureBounds
from orc_controller.safety.causes import Cause, Finding
from orc_controller.safety.hydraulics import Stroke
from orc_description.machine import Machine
from orc_description.outline import transform_basis
from orc_description.springs import arm_length

WEIGHT_DOUBT = 0.3  # of the links' weight, in any direction: wrong masses, a slope, and acceleration
FRICTION_SPREAD = 2.0  # a real seal's friction over the URDF's, at most
FORCE_DOUBT = 0.08  # of the piston's force: friction that grows with it
ZERO_DOUBT = 0.01  # of the transmitters' range
TOOL_SIZE = 0.05  # of the arm's length; payload and contact may act this far from the tool's frame
SMOOTHING = 0.3  # s, against swinging
PATIENCE = 2.0  # s; no joint accelerates hard for so long


class LoadWatch:
    """Takes one joint at a time, from the base outward. The links beyond are as of the last round."""

    def __init__(self, machine: Machine, bounds: PressureBounds) -> None:
        self._joints, self._gravity, self._bounds = machine.joints, machine.gravity, bounds
        self._strokes = [Stroke(machine, index) for index in range(len(self._joints))]
        self._zero_doubt = ZERO_DOUBT * machine.sensors.pressure_range
        self._tool_size = TOOL_SIZE * arm_length(machine)
        self._transforms, self._marks = [], []
        for joint, body in zip(self._joints, machine.bodies, strict=True):
            self._transforms.append(np.moveaxis(transform_basis(joint), 0, -1).copy())
            self._marks.append(
                np.array(
                    [
                        [*joint.axis, 0],
                        [0, 0, 0, 1],
                        [*body.com, 1],
                        machine.transform_tool_to_last_link[:, 3],
                    ]
                )
            )
        self._masses = [body.mass for body in machine.bodies]
        self.restart()

    def restart(self) -> None:
        count = len(self._joints)
        self._frame = self._base = np.eye(4)
        self._centres, self._tool = [[0.0] * 4] * count, [0.0] * 4
        self._excess, self._lasted = [0.0] * count, [0.0] * count

    def check(self, index: int, seconds: float, angle: float, a: float, b: float) -> Finding | None:
        """`seconds` have passed since this joint's last turn; `a` and `b` are its pressures."""
        joint, bounds, cylinder = self._joints[index], self._bounds, self._joints[index].cylinder
        turn = self._transforms[index].dot((1.0, math.sin(angle), math.cos(angle), angle))
        self._frame = (self._frame if index else self._base).dot(turn)
        axis, pivot, self._centres[index], tool = self._marks[index].dot(self._frame.T).tolist()
        if index == len(self._joints) - 1:
            self._tool = tool

        x = y = z = 0.0  # the first moment about the pivot, of all that the joint carries
        for mass, centre in zip(self._masses[index:], self._centres[index:], strict=True):
            x += mass * (centre[0] - pivot[0])
            y += mass * (centre[1] - pivot[1])
            z += mass * (centre[2] - pivot[2])
        lifted, swung = _arms(axis, x, y, z)
        tool_lifted, tool_swung = _arms(
            axis, self._tool[0] - pivot[0], self._tool[1] - pivot[1], self._tool[2] - pivot[2]
        )
        if joint.slide:
            tool_lifted, tool_swung, mass = joint.slide * axis[2], joint.slide, sum(self._masses[index:])
            lifted, swung = mass * tool_lifted, mass * tool_swung
        lever, half_payload = self._strokes[index].at(angle)[1], self._gravity * bounds.max_payload / 2
        expected = self._gravity * lifted + half_payload * tool_lifted
        room = WEIGHT_DOUBT * self._gravity * swung + half_payload * (abs(tool_lifted) + 2 * self._tool_size)
        room += bounds.max_contact_force * (tool_swung + self._tool_size)
        force = cylinder.area_a * a - cylinder.area_b * b
        friction = FRICTION_SPREAD * (cylinder.coulomb + cylinder.viscous * abs(lever) * joint.velocity_limit)
        room += abs(lever) * (friction + FORCE_DOUBT * abs(force) + self._zero_doubt * cylinder.area_a)

        # Past a limit, the piston may lie on its end stop.
        excess = (lever * force - expected) / room if joint.lower <= angle <= joint.upper else 0.0
        excess = self._excess[index] = self._excess[index] + (excess - self._excess[index]) * (
            seconds / (seconds + SMOOTHING)
        )
        self._lasted[index] = self._lasted[index] + seconds if abs(excess) > 1 else 0.0
        if self._lasted[index] <= PATIENCE:
            return None
        return Finding(
            Cause.LOAD_MISMATCH,
            f"the pressures of {joint.name} give {lever * force:.3g} {'N' if joint.slide else 'N m'}, "
            f"and its pose allows {expected - room:.3g} to {expected + room:.3g}; "
            "check its transmitters, max_payload and "
            "max_contact_force",
        )


def _arms(axis: list[float], x: float, y: float, z: float) -> tuple[float, float]:
    """How fast a point at x, y, z from the pivot rises, and how fast it moves, for each rad/s."""
    rise = axis[0] * y - axis[1] * x
    return rise, math.hypot(axis[1] * z - axis[2] * y, axis[2] * x - axis[0] * z, rise)
