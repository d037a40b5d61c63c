"""What the controller and the simulation cost, each beside a yardstick that is timed in the same run."""

import subprocess
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from typing import Any, cast

import numpy as np

from orc_bags.run import Run
from orc_controller import Controller, Measurement, Reference, piston_forces
from orc_tuning.bench.mobile_experiments import MOBILE_MACHINES
from orc_tuning.bench.oracles import mujoco_model, pinocchio_tree, tree_position
from orc_tuning.bench.results import Outcome, Table, Target
from orc_tuning.bench.trial import Trial

BLOCK = 500  # calls in a row; the contenders take turns, so a busy moment hits all alike
REPEATS = 3
_START = """
from orc_controller import Controller
from orc_description import load_machine
Controller(load_machine())
print(next(line.split()[1] for line in open("/proc/self/status") if line.startswith("VmHWM")), flush=True)
"""


def measure_speed() -> Outcome:
    trial = Trial(0, "five_points")
    run = trial.run()
    costs = _call_costs(trial, run)
    step, *_, yardstick, _ = (np.median(each) for each in costs.values())
    rows = [
        (name, np.median(each), np.percentile(each, 99.9), np.median(each) / yardstick)
        for name, each in costs.items()
    ]
    ours, theirs = (
        run.time[-1] / min(_seconds(job) for _ in range(REPEATS)) for job in (trial.run, _mujoco(trial, run))
    )
    mobile = _mobile_steps(trial, run)
    ready, memory = min(_start() for _ in range(REPEATS))
    return Outcome(
        [
            Table("one call from Python", ("Call", "Median, us", "99.9 %, us", "Over Pinocchio"), rows),
            Table(
                "a step of other machines", ("Machine", "Over the reference crane's"), list(mobile.items())
            ),
            Table(
                "simulation on one core",
                ("Simulation", "Times real time"),
                [
                    ("closed loop: controller, site plant and recording", ours),
                    ("MuJoCo: the closed chains alone", theirs),
                ],
            ),
        ],
        [
            Target("Controller.step over Pinocchio's rnea and regressor", step / yardstick, 1.5),
            *(
                Target(f"a step of {name} over the reference crane's", share, 1.0)
                for name, share in mobile.items()
            ),
            Target("closed loop on the site plant, seconds per simulated second", 1.0 / ours, 0.05),
            Target("new process until the controller is ready, s", ready, 3.0),
            Target("peak memory of that process, MB", memory, 400.0),
        ],
    )


def _call_costs(trial: Trial, run: Run) -> dict[str, np.ndarray]:
    """Microseconds of each call, over the samples of a whole run."""
    import pinocchio

    machine, period = trial.machine, trial.machine.sensors.sample_time
    samples = _samples(run, period)
    tree = pinocchio_tree(machine)
    data, position = tree.createData(), tree_position(machine, cast(np.ndarray, run.reference_position))
    velocity = np.gradient(position, period, axis=0)
    states = list(zip(position, velocity, np.gradient(velocity, period, axis=0), strict=True))

    def yardstick(q: Any, v: Any, a: Any) -> None:
        pinocchio.rnea(tree, data, q, v, a)
        pinocchio.computeJointTorqueRegressor(tree, data, q, v, a)

    networks = {"parts.body_networks": True, "parts.actuator_networks": True}
    contenders: dict[str, tuple[Callable[..., Any], Sequence[Any]]] = {
        "Controller.step": (Controller(machine).step, samples),
        "the same with the RBF networks": (Controller(machine, gains=networks).step, samples),
        "the same with the preset rigid": (Controller(machine, gains="rigid").step, samples),
        "Pinocchio: rnea and computeJointTorqueRegressor": (yardstick, states),
        "an empty function": (lambda *_: None, samples),
    }
    return _timed(contenders)


def _mobile_steps(trial: Trial, run: Run) -> dict[str, float]:
    """The median cost of each machine's step over the reference crane's."""
    contenders = {}
    for each in (trial, *(Trial(0, "straight", urdf=name) for name in MOBILE_MACHINES)):
        samples = _samples(run if each is trial else each.run(), each.machine.sensors.sample_time)
        contenders[each.machine.name] = Controller(each.machine).step, samples[1000:3000]
    reference, *others = (float(np.median(each)) for each in _timed(contenders).values())
    return {name: cost / reference for name, cost in zip(MOBILE_MACHINES, others, strict=True)}


def _samples(run: Run, period: float) -> list[tuple[Measurement, Reference, float]]:
    sensors = zip(
        run.position,
        run.pressure_a,
        run.pressure_b,
        run.supply_pressure.tolist(),
        run.return_pressure.tolist(),
        strict=True,
    )
    motion: Any = run.reference_position, run.reference_velocity, run.reference_acceleration
    return [
        (Measurement(*sample), Reference(*desired), period)
        for sample, *desired in zip(sensors, *motion, strict=True)
    ]


def _timed(contenders: Mapping[str, tuple[Callable[..., Any], Sequence[Any]]]) -> dict[str, np.ndarray]:
    """They take turns, so that all meet the same load on the computer."""
    count = min(len(arguments) for _, arguments in contenders.values())
    costs = {name: np.empty(count) for name in contenders}
    for first in range(0, count, BLOCK):
        for name, (call, arguments) in contenders.items():
            for row, each in enumerate(arguments[first : min(first + BLOCK, count)], first):
                began = time.perf_counter_ns()
                call(*each)
                costs[name][row] = (time.perf_counter_ns() - began) / 1e3
    return costs


def _mujoco(trial: Trial, run: Run) -> Callable[[], None]:
    """Steps MuJoCo for as long as the run, a second at a time from its start, with the load held."""
    import mujoco

    machine, start = trial.machine, run.position[0]
    model = mujoco_model(machine, machine.sensors.sample_time)
    data, second = mujoco.MjData(model), round(1.0 / machine.sensors.sample_time)

    def job() -> None:
        for _ in range(len(run.time) // second):
            data.qpos, data.qvel, data.ctrl = tree_position(machine, start), 0.0, holding
            mujoco.mj_step(model, data, second)

    holding = piston_forces(machine, start, 0 * start, 0 * start)
    return job


def _seconds(job: Callable[[], Any]) -> float:
    began = time.perf_counter()
    job()
    return time.perf_counter() - began


def _start() -> tuple[float, float]:
    """Seconds until a new process has a controller, and its peak memory in MB."""
    began = time.perf_counter()
    with subprocess.Popen([sys.executable, "-c", _START], stdout=subprocess.PIPE) as process:
        assert process.stdout is not None
        kilobytes = int(process.stdout.readline())
        return time.perf_counter() - began, kilobytes * 1024 / 1e6
