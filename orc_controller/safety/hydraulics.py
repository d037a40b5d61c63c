"""Rough figures of each joint's drive over the workspace, worked out apart from the law's own model."""

from dataclasses import dataclass

import numpy as np

from orc_description.circuits import inlet_root
from orc_description.kinematics import link_frames
from orc_description.machine import Machine

_POSES = 200
_KNOTS = 256


@dataclass(frozen=True)
class Drive:
    flow: float  # m^3/(s V), without load
    volts_per_speed: tuple[float, float]  # V s/rad beyond the deadband, toward the lower and the upper limit
    swing_time: float  # s, 1 / the lowest natural frequency: a shut valve stops a speed v within v * this
    lag: float  # s, by which the opening follows a ramp of the command
    longest_lever: float  # m/rad


class Stroke:
    """One joint's transmission as a table, which plain Python reads quickly."""

    def __init__(self, machine: Machine, index: int) -> None:
        poses = np.linspace(machine.pose_at(0.0), machine.pose_at(1.0), _KNOTS + 1)
        middles = (poses[1:] + poses[:-1]) / 2
        pistons, levers = machine.piston_positions(middles)[:, index], machine.piston_rates(middles)[:, index]
        self._rows = list(zip(pistons.tolist(), levers.tolist(), strict=True))
        lower, upper = machine.joints[index].span
        self._lower, self._spacing = lower, (upper - lower) / _KNOTS

    def at(self, angle: float) -> tuple[float, float]:
        """The piston's position in m and its lever in m/rad. Past a limit, those at the limit."""
        return self._rows[min(max(int((angle - self._lower) / self._spacing), 0), _KNOTS - 1)]


def estimate_drives(machine: Machine) -> list[Drive]:
    oil, ends = machine.oil, machine.pose_at([[0.0], [1.0]])
    poses = np.random.default_rng(0).uniform(ends[0], ends[1], (_POSES, len(machine.joints)))
    frames = list(link_frames(machine.joints, poses))
    pistons, levers, end_levers = (
        machine.piston_positions(poses),
        np.abs(machine.piston_rates(poses)),
        np.abs(machine.piston_rates(ends)),
    )
    drives = []
    for index, joint in enumerate(machine.joints):
        cylinder, (rotation, pivot) = joint.cylinder, frames[index]
        axis, inertia = rotation @ joint.axis, np.zeros(_POSES)
        for (turn, origin), body in zip(frames[index:], machine.bodies[index:], strict=True):
            radius = np.cross(axis, origin + turn @ body.com - pivot)
            turning = body.mass * np.sum(radius**2, axis=1) + np.trace(body.inertia) / 3
            inertia += body.mass * joint.slide**2 if joint.slide else turning
        volume_a, volume_b = cylinder.volumes(pistons[:, index])
        stiffness = oil.bulk_modulus * (cylinder.area_a**2 / volume_a + cylinder.area_b**2 / volume_b)
        swing_time = float(np.sqrt(inertia / (stiffness * levers[:, index] ** 2)).max())

        # Without load, the two notches in use share the pressure drop.
        supply = (oil.supply_pressure + oil.return_pressure) / 2
        root = inlet_root(joint.circuit, supply, oil.return_pressure)
        flow = joint.valve.flow_supply_a * root
        volts = np.full(2, cylinder.area_a / flow)  # for each m/s, retracting and extending
        if joint.circuit.compensator_drop:  # the inlet alone sets the speed
            volts[0] = cylinder.area_b / (joint.valve.flow_supply_b * root)
        down, up = (volts[:: joint.direction] * end_levers[:, index]).tolist()
        lag = machine.command_delay + joint.valve.spool_lag
        drives.append(Drive(flow, (down, up), swing_time, lag, float(levers[:, index].max())))
    return drives
