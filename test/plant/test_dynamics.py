"""The plant's rigid bodies against the reference states, Pinocchio, MuJoCo and the energy balance."""

from dataclasses import replace
from pathlib import Path

import mujoco
import numpy as np
import pinocchio
import pytest
from support.chains import random_angles, random_urdf
from support.plants import POSE, held, lossless
from transforms3d.quaternions import quat2mat

from orc_description import load_machine, machine_from_urdf
from orc_hardware.plant import Plant, RigidBodies, draw_plant
from orc_tuning.bench.oracles import mujoco_model, pinocchio_tree, tree_joint_names, tree_position

SOFT_OIL = 2e7  # Pa: the arm swings by tenths of a radian
PUSH = np.array([0.25, 0.2, -0.3, 0.8, -0.6, 1.5])  # rad/s


def tree_rates(machine, q, step=1e-6):
    """d(tree)/dq by central differences."""
    moves = step * np.eye(len(q))
    return (tree_position(machine, q + moves) - tree_position(machine, q - moves)).T / (2 * step)


def volumes(machine, q):
    pistons, cylinders = machine.piston_positions(q), [joint.cylinder for joint in machine.joints]
    chambers = [(c.area_a * x, c.area_b * (c.stroke - x)) for c, x in zip(cylinders, pistons, strict=True)]
    return np.array(chambers).T + [c.dead_volume for c in cylinders]


def test_piston_forces_and_tool_poses_match_the_reference_states(machine):
    states = np.loadtxt(Path(__file__).parents[1] / "data/reference_states.csv", delimiter=",", skiprows=1)
    bodies = RigidBodies(machine)
    assert len(states) == 24
    for state in states:
        q, qd, qdd, pistons, forces, tool, quaternion = np.split(state, [6, 12, 18, 24, 30, 33])
        assert bodies.piston_forces(q, qd, qdd) == pytest.approx(forces, abs=1e-3)
        assert bodies.piston_positions == pytest.approx(pistons, abs=1e-9)
        assert bodies.tool_pose[:3, 3] == pytest.approx(tool, abs=1e-9)
        assert bodies.tool_pose[:3, :3] == pytest.approx(quat2mat(np.roll(quaternion, 1)), abs=1e-9)


@pytest.mark.parametrize("count", range(1, 9))
def test_any_chain_has_pinocchios_piston_forces(count):
    machine = machine_from_urdf(random_urdf(count, count))
    model, q = pinocchio_tree(machine), random_angles(machine, 1)[0]
    qd, qdd = np.random.default_rng(0).uniform(-0.7, 0.7, (2, count))
    rates, step = tree_rates(machine, q), 1e-4
    before, now, after = tree_position(machine, [q + t * qd + t * t / 2 * qdd for t in (-step, 0, step)])
    torques = pinocchio.rnea(model, model.createData(), now, rates @ qd, (before - 2 * now + after) / step**2)
    expected = rates.T @ torques / machine.piston_rates(q)
    assert RigidBodies(machine).piston_forces(q, qd, qdd) == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("count", [1, 3, 8])
def test_any_chain_stands_still_and_then_follows_its_valves(count):
    machine = machine_from_urdf(random_urdf(count, count))
    start = (machine.lower_limits + machine.upper_limits) / 2
    plant = Plant(draw_plant(machine, 0), start)
    assert np.abs(held(plant, 0.0, 200) - start).max() < 1e-3
    assert (held(plant, 1.0, 400)[-1] > start + 0.02).all()


@pytest.mark.parametrize("name", ["crane", "long_reach"])
def test_a_free_swing_under_a_tool_force_is_mujocos(name):
    model = lossless(draw_plant(load_machine(name), 3).machine, SOFT_OIL)
    machine, plant, force = model.machine, Plant(model, POSE), np.array([60.0, -80.0, -100.0])
    plant.velocity[:], plant.tool_force[:] = PUSH, force
    start_pressures, start_volumes = np.array(plant.pressures), volumes(machine, POSE)
    ours = held(plant, 0.0, 800)

    oracle = mujoco_model(machine, timestep=1e-4)
    data, driven = mujoco.MjData(oracle), [tree_joint_names(machine).index(n) for n in machine.joint_names]
    data.qpos, data.qvel = tree_position(machine, POSE), tree_rates(machine, POSE) @ PUSH
    areas = np.array([[joint.cylinder.area_a, -joint.cylinder.area_b] for joint in machine.joints]).T
    theirs = []
    for _ in range(8000):
        mujoco.mj_step1(oracle, data)
        pressures = start_pressures - SOFT_OIL * np.log(volumes(machine, data.qpos[driven]) / start_volumes)
        data.ctrl, data.qfrc_applied = (areas * pressures).sum(axis=0), 0.0
        tool = oracle.site("tool").bodyid[0]
        mujoco.mj_applyFT(oracle, data, force, np.zeros(3), data.site("tool").xpos, tool, data.qfrc_applied)
        mujoco.mj_step2(oracle, data)
        theirs.append(data.qpos[driven])
    assert np.ptp(ours, axis=0).min() > 0.03
    assert np.abs(ours - theirs[9::10]).max() < 3e-4


@pytest.mark.parametrize(("bulk_modulus", "push"), [(SOFT_OIL, PUSH), (8e8, PUSH / 5)])
def test_energy_is_conserved_without_losses(machine, bulk_modulus, push):
    model = lossless(machine, bulk_modulus)
    plant, tree = Plant(model, POSE), pinocchio_tree(machine)
    data, start_pressures, start_volumes = (
        tree.createData(),
        np.array(plant.pressures),
        volumes(machine, POSE),
    )
    plant.velocity[:] = push

    def energies():
        q, volume = tree_position(machine, plant.position), volumes(machine, plant.position)
        rates = tree_rates(machine, plant.position) @ plant.velocity
        growth = volume - start_volumes
        oil = bulk_modulus * (volume * np.log(volume / start_volumes) - growth) - start_pressures * growth
        kinetic = rates @ pinocchio.crba(tree, data, q) @ rates / 2
        return kinetic, pinocchio.computePotentialEnergy(tree, data, q) + oil.sum()

    kinetic, potential = np.array([energies() for _ in range(100) if len(held(plant, 0.0, 100))]).T
    assert np.ptp(kinetic) > 0.5 * kinetic.max()
    assert np.ptp(kinetic + potential) < 1e-3 * kinetic.max()


@pytest.mark.parametrize(("hard", "tolerance"), [(False, 2.4e-5), (True, 2e-3)])
def test_a_finer_step_changes_little(machine, hard, tolerance):
    """Less than an encoder count; with play, whose rattling is chaotic, less than half the play."""
    model = draw_plant(machine, 1, hard=hard)
    fine = replace(model.machine, sensors=replace(machine.sensors, sample_time=1e-4))
    plants = Plant(model, POSE), Plant(replace(model, machine=fine, substeps=10), POSE)
    for voltage in 1.5 * np.sin(np.outer(np.arange(3000) * 1e-3, [2, 3, 4, 5, 6, 7])):
        plants[0].step(voltage)
        for _ in range(10):
            plants[1].step(voltage)
        assert np.abs(plants[0].position - plants[1].position).max() < tolerance
