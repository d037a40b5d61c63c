"""A jib that bends and a carrier that rocks, as joints on springs among the driven ones."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from orc_description.hanging import plumb_positions
from orc_description.machine import Machine
from orc_description.signals import Array
from orc_description.site import BENDING_DAMPING, CARRIER_DAMPING
from orc_description.springs import is_spring, on_carrier, with_bending
from orc_hardware.plant.rigid_bodies import RigidBodies


@dataclass(frozen=True)
class Bending:
    """Of one link. Frequencies are in Hz, of each spring alone, in the middle of the joints' ranges."""

    joint: int  # the one that moves the link
    up_frequency: float
    side_frequency: float
    damping: float = BENDING_DAMPING  # of critical


@dataclass(frozen=True)
class Carrier:
    """What the machine stands on. Frequencies are as those of Bending."""

    roll_frequency: float
    pitch_frequency: float
    depth: float = 0.8  # m, from base_link down to the springs; also the carrier's radius of gyration
    damping: float = CARRIER_DAMPING


@dataclass(frozen=True, eq=False)
class Structure:
    """`chain` has the springs as joints of its own. The arrays follow its joints, then its free ones."""

    chain: Machine
    driven: NDArray[np.intp]  # the places of the machine's own joints in the chain
    stiffness: Array  # N m/rad; zero for a driven or a free joint
    damping: Array  # N m s/rad

    def pose(self, position: Array) -> Array:
        """The chain's angles for these of the driven joints, with no spring bent and the load plumb."""
        angles = np.zeros(len(self.chain.joints))
        angles[self.driven] = position
        return _with_plumb_load(self.chain, angles)

    def sagging_pose(self, position: Array) -> Array:
        """The same with every spring bent by the weight on it."""
        angles, springs, bodies = self.pose(position), self.stiffness > 0, RigidBodies(self.chain)
        for _ in range(50 if springs.any() else 0):
            angles[springs] = -bodies.evaluate(angles).bias[springs] / self.stiffness[springs]
            angles = _with_plumb_load(self.chain, angles[: len(self.chain.joints)])
        return angles


def _with_plumb_load(chain: Machine, angles: Array) -> Array:
    if not chain.hanging:
        return angles
    return np.append(angles, plumb_positions(chain.hanging, chain.tool_pose(angles)[:3, :3]))


def build_structure(machine: Machine, bending: Bending | None, carrier: Carrier | None) -> Structure:
    chain, springs = machine, {}
    if bending:
        chain = with_bending(chain, bending.joint)
        springs["jib/up"] = bending.up_frequency, bending.damping
        springs["jib/side"] = bending.side_frequency, bending.damping
    if carrier:
        chain = on_carrier(chain, carrier.depth)
        springs["carrier/roll"] = carrier.roll_frequency, carrier.damping
        springs["carrier/pitch"] = carrier.pitch_frequency, carrier.damping
    sprung = np.array([is_spring(joint) for joint in chain.joints])
    frequency, ratio = np.zeros((2, len(sprung)))
    for index in np.flatnonzero(sprung):
        frequency[index], ratio[index] = springs[chain.joints[index].name]
    bodies = RigidBodies(chain).evaluate(_with_plumb_load(chain, chain.pose_at(0.5)))
    inertia, omega = np.diag(bodies.mass_matrix)[: len(sprung)], 2 * np.pi * frequency
    stiffness = np.append(omega**2 * inertia, np.zeros(len(chain.hanging)))
    damping = np.append(2 * ratio * omega * inertia, [joint.damping for joint in chain.hanging])
    return Structure(chain, np.flatnonzero(~sprung), stiffness, damping)
