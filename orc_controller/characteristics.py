"""Each actuator's typical figures over the workspace, from which its gains are derived."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from orc_controller.dynamics import piston_forces
from orc_controller.flow import oil_stiffness
from orc_description import site
from orc_description.machine import Machine
from orc_description.overlay import add_tool_mass

_POSES = 32
_MIDDLE = (0.2, 0.8)  # of each joint's range


@dataclass(frozen=True)
class Characteristics:
    """All but `reach` and `count` at the piston. For a prismatic joint, read m in place of rad."""

    lever: float  # m/rad, a magnitude
    count: float  # rad, of the encoder
    reach: float  # m, from the joint's axis to the tool
    inertia: float  # kg, with the other joints locked
    stiffness: float  # N/m, of the oil
    speed_per_volt: float  # m/(s V), without load
    top_speed: float  # m/s
    top_force: float  # N
    weight: float  # N, of the arm
    load_force: float  # N, that the unknown load on the tool adds
    hose_impedance: float  # N s/m, of a wave in both hoses; their loss is a share of it
    play: float  # m, from flank to flank, that a gear is assumed to have
    valve_lag: float  # s, of bus and spool
    lag: float  # s, the same with the sampling

    @property
    def natural_frequency(self) -> float:
        """rad/s, of the load on the oil."""
        return math.sqrt(self.stiffness / self.inertia)


@lru_cache(maxsize=32)
def characterise(machine: Machine) -> tuple[Characteristics, ...]:
    count = len(machine.joints)
    poses = machine.pose_at(np.random.default_rng(0).uniform(*_MIDDLE, (_POSES, count)))
    levers, pistons = machine.piston_rates(poses), machine.piston_positions(poses)
    accelerations = np.vstack([np.zeros(count), np.eye(count)])
    forces = piston_forces(machine, poses[:, None], np.zeros(count), accelerations)
    inertias = np.diagonal(forces[:, 1:] - forces[:, :1], axis1=1, axis2=2) / levers
    reaches = np.mean([np.linalg.norm(machine.jacobian(pose)[:3], axis=0) for pose in poses], axis=0)
    loaded = piston_forces(add_tool_mass(machine, site.unknown_load(machine)), poses, 0 * poses, 0 * poses)
    wave = math.sqrt(site.OIL_DENSITY * machine.oil.bulk_modulus) / (
        math.pi / 4 * site.hose_bore(machine) ** 2
    )
    drop = machine.oil.supply_pressure - machine.oil.return_pressure

    figures = []
    for j, joint in enumerate(machine.joints):
        cylinder, valve = joint.cylinder, joint.valve
        stiffness = oil_stiffness(joint, machine.oil, pistons[:, j])
        flow = (valve.flow_supply_a + valve.flow_a_return + valve.flow_supply_b + valve.flow_b_return) / 4
        speed_per_volt = flow * math.sqrt(drop / 2) * 2 / (cylinder.area_a + cylinder.area_b)
        if joint.circuit.compensator_drop:
            inlets = valve.flow_supply_a / cylinder.area_a + valve.flow_supply_b / cylinder.area_b
            speed_per_volt = inlets / 2 * math.sqrt(joint.circuit.compensator_drop)
        lever = abs(float(np.mean(levers[:, j])))
        valve_lag = machine.command_delay + valve.spool_lag
        figures.append(
            Characteristics(
                lever=lever,
                count=float(machine.encoder_counts[j]),
                weight=float(np.mean(forces[:, 0, j])),
                reach=float(reaches[j]),
                inertia=float(np.mean(inertias[:, j])),
                stiffness=float(np.mean(stiffness)),
                speed_per_volt=speed_per_volt,
                top_speed=min(joint.velocity_limit * lever, valve.voltage_limit * speed_per_volt),
                top_force=max(cylinder.area_a, cylinder.area_b) * drop,
                load_force=float(np.mean(np.abs(loaded - forces[:, 0])[:, j])),
                hose_impedance=wave * (cylinder.area_a**2 + cylinder.area_b**2),
                play=lever * site.gear_play(joint),
                valve_lag=valve_lag,
                lag=valve_lag + machine.sensors.sample_time / 2,
            )
        )
    return tuple(figures)
