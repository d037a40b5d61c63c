"""Hours of varied work under the supervisor, on which it must never stop a sound machine."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from orc_controller import Controller
from orc_controller.safety import SafetyLimits, Supervisor
from orc_controller.trajectory import Setpoint, Task, Trajectory, load_task, plan_task
from orc_description import Machine, load_machine
from orc_description.errors import InputError
from orc_description.overlay import add_tool_mass
from orc_description.signals import Array
from orc_description.site import unknown_load
from orc_hardware.plant import Plant, PlantModel, draw_site_plant
from orc_tuning.bench.paths import JOINT_RANGE, random_task
from orc_tuning.run import Run
from orc_tuning.simulation import simulate

# In `unknown_load`s, which is 30 kg for the reference crane.
HEAVIEST_TOOL = 1.0  # fixed to every other plant
HEAVIEST_LOAD = 5.0  # taken up and set down
HARDEST_PUSH = 0.2  # sideways
LOADING_TIME = 3.0  # s
LONG_HOLD = (20.0, 120.0)  # s
SLOWEST_PACE = 8.0  # times the shortest duration
# How often each kind of job is drawn. The last two are written for the reference crane.
JOBS = {"far": 0.3, "near": 0.3, "creep": 0.1, "hold": 0.08, "straight": 0.18, "excitation": 0.04}


def working_plant(machine: Machine, seed: int) -> PlantModel:
    model = draw_site_plant(machine, seed)
    mass = seed % 2 * np.random.default_rng([seed, 4]).uniform(0, HEAVIEST_TOOL) * unknown_load(machine)
    return replace(model, machine=add_tool_mass(model.machine, mass))


def work(machine: Machine, seed: int, supervisor: Supervisor | None) -> Iterator[Run]:
    """Job after job on one plant without a reset, each named for its kind, until one ends in a fault."""
    random, controller = np.random.default_rng([seed, 5]), Controller(machine)
    pose = _any_pose(machine, random)
    plant, weight = Plant(working_plant(machine, seed), pose), machine.gravity * unknown_load(machine)
    kinds = list(JOBS)[: None if machine.fingerprint == load_machine().fingerprint else -2]
    chances = np.array([JOBS[kind] for kind in kinds])
    while True:
        kind = str(random.choice(kinds, p=chances / chances.sum()))
        try:
            path = _job(machine, kind, pose, random)
        except InputError:
            continue  # the planner refuses it, as it would a user's
        force = weight * np.append(random.uniform(-1, 1, 2) * HARDEST_PUSH, -random.uniform() * HEAVIEST_LOAD)
        steps = round(LOADING_TIME / machine.sensors.sample_time)
        forces = iter(np.linspace(plant.tool_force, force * random.integers(2), steps))

        def change_load(*_: object, forces: Iterator[Array] = forces) -> None:
            if (force := next(forces, None)) is not None:
                plant.tool_force[:] = force

        run = simulate(
            machine,
            path,
            plant,
            controller,
            supervisor=supervisor,
            observer=change_load,
            estimates=False,
            name=kind,
        )
        yield run
        if run.fault:
            return
        pose = path.sample(path.duration).position


def shift(machine: Machine, seed: int, duration: float) -> tuple[Counter[str], str | None]:
    """The seconds spent on each kind of job, and the reason of the stop that ended the shift early."""
    seconds: Counter[str] = Counter()
    for run in work(machine, seed, Supervisor(machine)):
        seconds[run.name] += round(run.time[-1])
        if seconds.total() >= duration:
            break
    return seconds, run.fault


def _job(machine: Machine, kind: str, pose: Array, random: np.random.Generator) -> Trajectory:
    limits = SafetyLimits()
    if kind in ("straight", "excitation"):
        task = random_task(machine, int(random.integers(2**20))) if kind == "straight" else load_task(kind)
        first = task.setpoints[0].model_copy(update={"duration": None})
        return plan_task(
            machine, task.model_copy(update={"setpoints": [first, *task.setpoints[1:]]}), pose, limits
        )
    share = {"far": 1.0, "near": 0.15, "creep": 0.01, "hold": 0.1}[kind]
    goal = pose + share * (_any_pose(machine, random) - pose) * (random.uniform(size=len(pose)) < 0.8)
    hold = random.uniform(*LONG_HOLD) if kind == "hold" else random.uniform(0.0, 3.0)
    shortest = joint_move(machine, pose, goal).duration
    pace = SLOWEST_PACE ** max(random.uniform(-0.5, 0.5 if kind == "far" else 1.0), 0.0)
    return joint_move(machine, pose, goal, 15.0 if kind == "creep" else 1.001 * pace * shortest, hold)


def joint_move(
    machine: Machine, start: Array, goal: Array, duration: float | None = None, hold: float = 0.0
) -> Trajectory:
    """As the planner makes it under the default limits; without a `duration`, as fast as it allows."""
    first, last = (dict(zip(machine.joint_names, pose.tolist(), strict=True)) for pose in (start, goal))
    setpoints = [Setpoint(joints=first, hold=0.0), Setpoint(joints=last, duration=duration, hold=hold)]
    return plan_task(machine, Task(setpoints=setpoints), limits=SafetyLimits())


def _any_pose(machine: Machine, random: np.random.Generator) -> Array:
    shares = random.uniform(*JOINT_RANGE, len(machine.joints))
    return machine.pose_at(shares)
