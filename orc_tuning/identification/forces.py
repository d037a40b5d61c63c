"""The pressures' force on a piston must carry the bodies and overcome the seal: a balance for each joint."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache

import numpy as np
from scipy.ndimage import gaussian_filter1d

from orc_controller import piston_forces
from orc_description.bodies import scaled_body
from orc_description.machine import Machine
from orc_description.overlay import add_tool_mass
from orc_description.signals import Array
from orc_hardware.plant.model import without_overlay
from orc_tuning.identification.excerpt import Excerpt, slow_part
from orc_tuning.identification.kernels import bristle_deflection
from orc_tuning.identification.unknowns import SEAL_SHAPE

SMOOTHING = 0.0008  # s; against an encoder's flicker, yet short enough to keep each stick and slip
SLOWEST = 0.005  # of the joint's speed limit; a seal at rest holds any force
SLOWEST_IN_PLAY = 0.05  # the same with play in the gear, within which a slow piston goes its own way
SEAL_ERROR, MOST_DOUBT = 0.03, 0.04  # of the Coulomb friction, and of the load
END_MARGIN = 0.005  # strokes from an end stop


def with_masses(machine: Machine, values: Mapping[str, float]) -> Machine:
    """With the fitted links and tool mass, in place of any that an overlay gave."""
    joints = tuple(
        replace(joint, body=scaled_body(bare.body, values[f"{joint.name}/mass_share"]))
        for joint, bare in zip(machine.joints, without_overlay(machine).joints, strict=True)
    )
    return add_tool_mass(
        replace(machine, joints=joints, hanging=without_overlay(machine).hanging), values["tool_mass"]
    )


class BodyForces:
    """The rigid bodies' force on each piston in each window, which is linear in the masses."""

    def __init__(self, machine: Machine, excerpt: Excerpt) -> None:
        velocity = excerpt.rate(excerpt.position)
        motion = [excerpt.windows @ each for each in (excerpt.position, velocity, excerpt.rate(velocity))]
        bare = without_overlay(machine)
        variants = {"tool_mass": add_tool_mass(bare, 1.0)}
        for joint in bare.joints:
            doubled = replace(joint, body=scaled_body(joint.body, 2.0))
            joints = tuple(doubled if each is joint else each for each in bare.joints)
            variants[f"{joint.name}/mass_share"] = replace(bare, joints=joints)
        nominal = piston_forces(bare, *motion)
        self.names, self.joint_velocity = list(variants), motion[1]
        self.per_unit = np.stack(
            [piston_forces(each, *motion) - nominal for each in variants.values()], axis=-1
        )
        self.nominal = nominal
        self.rest = nominal - self.per_unit[..., 1:].sum(axis=-1)


class ForceBalance:
    """In N, with a row for each window in which the joint moves, and one column.

    At first only its slow part is kept: a structure's swing and a gear's rattle are not the rigid bodies'.
    """

    def __init__(
        self,
        machine: Machine,
        excerpt: Excerpt,
        index: int,
        bodies: BodyForces,
        piston: Array,
        force: Array,
        loose: bool,
    ) -> None:
        """`piston` is its position in each sample, and `force` that of the pressures in the chambers."""
        joint = machine.joints[index]
        self.joint, cylinder = joint.name, joint.cylinder
        own = ("coulomb", "load_friction", "viscous", "force_offset", *SEAL_SHAPE)
        self._own = [f"{joint.name}/{name}" for name in own]
        self._masses = bodies.names
        self.names = self._own + bodies.names

        usable = excerpt.untouched_by(
            (np.abs(piston / cylinder.stroke - 0.5) > 0.5 - END_MARGIN) & (not cylinder.endless)
        )
        usable &= (
            np.abs(bodies.joint_velocity[:, index])
            > (SLOWEST_IN_PLAY if loose else SLOWEST) * joint.velocity_limit
        )
        windows = excerpt.windows[usable]
        self.time, self._period = excerpt.window_time[usable], excerpt.period

        self.force = force
        # The seal's load is predicted: with the measured force in its place, the force would explain itself.
        self._load = np.interp(excerpt.time, excerpt.window_time, bodies.nominal[:, index])
        self._load += cylinder.viscous * excerpt.rate(piston)
        self._coulomb, self._loads = cylinder.coulomb, np.abs(windows @ force)
        self._whole, self._slow = windows @ force, True
        self.measured = self._kept(self._whole)
        self.resolution = 1e-4 * cylinder.area_a * machine.oil.supply_pressure
        self._per_unit, self._rest = bodies.per_unit[usable, index], bodies.rest[usable, index]
        self._sampled_speed = excerpt.rate(piston)
        self._speed = windows @ self._sampled_speed
        smooth = gaussian_filter1d(piston, SMOOTHING / excerpt.period, mode="nearest")
        self._strokes_per_second = excerpt.rate(smooth) / cylinder.stroke
        self._dry_friction = lru_cache(8)(lambda *shape: windows @ self._friction_per_coefficient(*shape))

    def predicted(self, values: Mapping[str, float]) -> Array:
        coulomb, load_friction, viscous, offset, *shape = (values[name] for name in self._own)
        bodies = self._rest + self._per_unit @ [values[name] for name in self._masses]
        dry = self._dry_friction(*shape) @ [coulomb, load_friction]
        return self._kept(bodies + dry + viscous * self._speed + offset)

    def friction(self, values: Mapping[str, float]) -> Array:
        """In each sample: a column for the dry part and one for the viscous."""
        coulomb, load_friction, viscous, _, *shape = (values[name] for name in self._own)
        dry = self._friction_per_coefficient(*shape) @ [coulomb, load_friction]
        return np.column_stack([dry, viscous * self._sampled_speed])

    def doubt(self, values: Mapping[str, float]) -> dict[str, float]:
        """Where the load changes little, an error in the seal's model passes for `load_friction`."""
        coulomb, load_friction = self._own[:2]
        if not len(self._loads):
            return {}
        share = min(SEAL_ERROR * values[coulomb] / max(self._loads.std(), 1.0), MOST_DOUBT)
        return {load_friction: share, coulomb: -share * self._loads.mean()}

    def keep_quick_part(self) -> None:
        """It shows the masses' inertia, where nothing swings or rattles."""
        self._slow = False
        self.measured = self._kept(self._whole)

    def _kept(self, force: Array) -> Array:
        return (slow_part(self.time, force) if self._slow else force)[:, None]

    def _friction_per_coefficient(
        self, log_presliding: float, log_speed: float, peak: float, power: float
    ) -> Array:
        speed = self._strokes_per_second
        level = 1 + peak * np.exp(-(((np.abs(speed) / math.exp(log_speed)).clip(1e-9, 8.0)) ** power))
        deflection = bristle_deflection(speed * self._period / math.exp(log_presliding), level)
        return np.column_stack([deflection, deflection * np.abs(self._load + self._coulomb * deflection)])
