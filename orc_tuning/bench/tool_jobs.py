"""Benchmark runs of work with the tool: steering, walls, a hanging load, contact and weighing."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

import numpy as np

from orc_controller import Contact
from orc_controller.dynamics import piston_forces
from orc_controller.safety import Box, Plane, SafetyLimits, Supervisor, Walls
from orc_controller.safety.walls import Clearances
from orc_controller.tool.steering_kernels import FRAMES
from orc_description import Machine, load_machine
from orc_description.circuits import stall_forces
from orc_description.errors import RunError
from orc_description.outline import Outline
from orc_description.overlay import add_tool_mass
from orc_description.rotations import pose_from_rpy
from orc_description.signals import Array, HardwareStatus
from orc_hardware.plant import Floor, PlantModel, draw_plant, draw_site_plant
from orc_tuning.workbench import Workbench

Figures = dict[str, Any]

STEERING_SPEED, PUSH_TIME, PUSHES = 0.4, 4.5, 4  # m/s and s
MOVING = 0.5  # m of travel, over which a direction is taken
STICK_TIME, FULL_STICK = 10.0, 1.5  # s; m/s
SWAY_TIME = 6.0  # s after the arrival, over which the swing is measured
SLIDING_SPEED, SLIDING_TIME = 0.1, 7.0
WORKING_POSES = {
    "crane": (0.0, 0.6, -1.1, 0.0, 0.7, 0.0),
    "long_reach": (0.0, 0.6, -1.1, 0.0, 0.7, 0.0),
    "excavator": (0.0, -0.45, 1.55, 0.3),
    "timber_crane": (0.0, 0.55, -1.25, 1.6),
}


@dataclass(frozen=True)
class Job:
    work: Callable[..., Figures]  # takes the job, and its `options`
    urdf: str = "crane"
    options: Mapping[str, Any] = field(default_factory=dict)
    seed: int = 0
    kind: str | None = None  # of plant

    @property
    def machine(self) -> Machine:
        return _machine(self.urdf)

    def model(self, machine: Machine | None = None) -> PlantModel:
        return (draw_plant if self.kind == "ideal" else draw_site_plant)(machine or self.machine, self.seed)

    def start(self, random: np.random.Generator, spread: float) -> Array:
        """Within this share of each joint's range around a working pose."""
        ranges = self.machine.pose_at(1.0) - self.machine.pose_at(0.0)
        return WORKING_POSES[self.urdf] + ranges * random.uniform(-spread, spread, len(ranges))

    def measure(self) -> Figures:
        return {"fault": None} | self.work(self, **self.options)


def steer_straight(job: Job) -> Figures:
    """The largest angle between the command and the true tool's way: since the push began, and of late."""
    random = np.random.default_rng([job.seed, 11])
    bench, since_start, of_late = Workbench(job.machine, job.start(random, 0.05), job.model()), [0.0], [0.0]
    bench.wait(1.0)
    way = np.zeros(3)
    for push in range(PUSHES):
        way = -way if push % 2 else _unit(random.normal(size=3))
        points = [bench.tool_position]
        for _ in range(round(PUSH_TIME / 0.1)):
            bench.steer(STEERING_SPEED * way, 0.1)
            points.append(bench.tool_position)
        bench.steer([0, 0, 0], 2.5)
        travel = np.maximum.accumulate((np.array(points) - points[0]) @ way)
        for index in np.flatnonzero(travel > MOVING):
            earlier = points[int(np.searchsorted(travel, travel[index] - MOVING)) - 1]
            since_start.append(_angle(points[index] - points[0], way))
            of_late.append(_angle(points[index] - earlier, way))
    return {"since_start": max(since_start), "of_late": max(of_late)}


def steer_at_random(job: Job, runs: int, supervisor_alone: bool = False) -> Figures:
    """Wild sticks between near walls. With `supervisor_alone`, tip control is not told of them."""
    nearest, stops = [], []
    for run in range(runs):
        random = np.random.default_rng([job.seed, run, 12])
        start = job.start(random, 0.15)
        limits = SafetyLimits(walls=_walls_around(job.machine, start, random))
        bench = Workbench(job.machine, start, job.model(), None if supervisor_alone else limits)
        if supervisor_alone:
            bench.cycle.supervisor = supervisor = Supervisor(job.machine, limits)
            supervisor.check(bench.plant.measurement, HardwareStatus(), np.zeros(len(start)))
            supervisor.arm()
        watch = bench.observer = _TrueClearance(bench, limits.walls)
        try:
            _wild_stick(bench, random)
        except RunError:
            stops.append(bench.cycle.supervisor.reason)
            for _ in range(round(2.0 / job.machine.sensors.sample_time)):
                bench.plant.step(0.0, False)
                watch()
        nearest.append(watch.least())
    return {"nearest": nearest, "stops": stops}


def carry_sideways(job: Job, quiet: bool, sensor: bool = False, duration: float | None = None) -> Figures:
    """The grapple 5 m along a straight line, by default as fast as the planner allows."""
    machine = job.machine
    machine = replace(machine, hanging=tuple(replace(joint, sensed=sensor) for joint in machine.hanging))
    start = machine.inverse_kinematics([5.5, -2.5, 2.0])
    bench, swings = Workbench(machine, start, job.model(machine), quiet=quiet), []
    bench.wait(2.0)
    began = bench.plant.time
    bench.move_to([5.5, 2.5, 2.0], duration)
    seconds = bench.plant.time - began
    for _ in range(round(SWAY_TIME / 0.05)):
        bench.wait(0.05)
        swings.append(bench.plant.sway)
    return {"seconds": seconds, "swing": np.degrees(max(swings))}


def press_and_slide(job: Job, stiffness: float, force: float) -> Figures:
    """From 0.1 m above the floor. The error counts while the tool slides, and the peak throughout."""
    machine, start = job.machine, np.array(WORKING_POSES[job.urdf])
    if len(start) == 6:
        start = machine.inverse_kinematics(pose_from_rpy([3.9, -0.3, 0.6], [0, np.radians(60), 0]), start)
    bench = Workbench(machine, start, replace(job.model(), floor=Floor(stiffness=stiffness)))
    forces: list[tuple[float, float]] = []

    def record(seconds: float, twist: Array) -> None:
        for _ in range(round(seconds / 0.02)):
            bench.steer(twist, 0.02)
            forces.append((bench.plant.floor_force[2], bench.controller.tool_force[2]))

    peak = [0.0]
    bench.observer = lambda: peak.append(max(peak.pop(), bench.plant.floor_force[2]))
    heading = np.random.default_rng([job.seed, 13]).uniform(0, 2 * np.pi)
    bench.wait(1.0)
    bench.set_contact(Contact(direction=[0, 0, -1], force=force))
    try:
        record(5.0, np.zeros(3))
        forces.clear()
        record(SLIDING_TIME, SLIDING_SPEED * np.array([np.cos(heading), np.sin(heading), 0]))
    except RunError as error:
        return {"fault": str(error), "error": np.inf, "felt": np.inf, "least": 0.0, "peak": peak[0]}
    true, felt = np.array(forces).T
    return {"error": _rms(true - force), "felt": _rms(felt - true), "least": true.min(), "peak": peak[0]}


def weigh_a_load(job: Job) -> Figures:
    """An empty lift of 0.8 m and back, the tare, and elsewhere a lift of 10 to 70 % of the capacity."""
    machine, random = job.machine, np.random.default_rng([job.seed, 14])
    model, start = job.model(), job.start(random, 0.06)
    limits = SafetyLimits(max_payload=1e5)
    bench = Workbench(machine, start, model, limits)
    for height in (0.8, -0.8):
        bench.steer([0, 0, 0.3 * np.sign(height)], abs(height) / 0.3)
        bench.settle()
    bench.scale.tare()
    start = job.start(random, 0.06)
    capacity = capacity_at(machine, start)
    mass = random.uniform(0.1, 0.7) * capacity
    loaded = Workbench(machine, start, replace(model, machine=add_tool_mass(model.machine, mass)), limits)
    loaded.scale = bench.scale
    loaded.steer([0, 0, 0.3], 0.8 / 0.3)
    loaded.settle()
    weight = loaded.scale.weigh()
    return {
        "error": abs(weight.mass - mass) / capacity,
        "deviation": weight.deviation / capacity,
        "deviations_off": abs(weight.mass - mass) / weight.deviation,
        "capacity": capacity,
    }


def capacity_at(machine: Machine, q: Array) -> float:
    """The kg at the tool at which the first cylinder stalls, by the URDF."""
    own = piston_forces(machine, q, 0 * q, 0 * q)
    per_kg = piston_forces(add_tool_mass(machine, 1.0), q, 0 * q, 0 * q) - own
    push, pull = np.array([stall_forces(joint, machine.oil) for joint in machine.joints]).T
    return float(np.min(np.where(per_kg > 0, push - own, pull + own) / np.maximum(np.abs(per_kg), 1e-9)))


class _TrueClearance:
    """Every sphere is taken to bend as far as the tool does, and a load to swing in the worst direction."""

    def __init__(self, bench: Workbench, walls: Walls) -> None:
        self._plant, self._clearances = bench.plant, Clearances(bench.machine, walls)
        booms = self._clearances.outline.radii[self._clearances.outline.drops == 0].max()
        self._clearances.outline = Outline(bench.machine, booms, walls.tool_radius, swing=0.0)
        self._every, self._count = max(round(0.02 / bench.machine.sensors.sample_time), 1), 0
        self._poses: list[Array] = []
        self._strays: list[tuple[float, float]] = []

    def __call__(self) -> None:
        self._count += 1
        if not self._count % self._every:
            self._poses.append(self._plant.position.copy())
            self._strays.append((float(np.linalg.norm(self._plant.tool_deflection)), self._plant.sway))

    def least(self) -> float:
        bent, sway = np.array(self._strays).T
        outline, least = self._clearances.outline, np.inf
        for heading in np.linspace(0, 2 * np.pi, 16, endpoint=False):
            way = np.column_stack(
                [np.outer(np.sin(sway), [np.cos(heading), np.sin(heading)]), 1 - np.cos(sway)]
            )
            places = outline.places(self._poses) + outline.drops[:, None] * way[:, None]
            least = min(least, float((self._clearances.of(places).min(-1) - bent[:, None]).min()))
        return least


def _walls_around(machine: Machine, start: Array, random: np.random.Generator) -> Walls:
    """A ceiling, a floor, a slanted plane and a box, each 0.3 to 0.9 m from the arm."""
    tool, normal, aside = machine.tool_pose(start)[:3, 3], *(_unit(random.normal(size=3)) for _ in range(2))
    size, yaw = random.uniform(0.1, 1.5, 3).tolist(), random.uniform(-90, 90)

    def walls(ways: Array) -> Walls:
        plane = Plane(point=(tool - ways[2] * normal).tolist(), normal=normal.tolist())
        box = Box(centre=(tool + ways[3] * aside).tolist(), size=size, yaw_deg=yaw)
        return Walls(ceiling=tool[2] + ways[0], floor=tool[2] - ways[1], planes=[plane], boxes=[box])

    ways, gaps = np.full(4, 0.3), random.uniform(0.3, 0.9, 4)
    while (lacking := gaps - Clearances(machine, walls(ways)).at(start).min(0)).max() > 0.05:
        ways += np.maximum(lacking, 0.0)
    return walls(ways)


def _wild_stick(bench: Workbench, random: np.random.Generator) -> None:
    while bench.plant.time < STICK_TIME:
        speed = FULL_STICK * min(random.uniform(0.1, 1.4), 1.0)
        twist = np.append(
            speed * _unit(random.normal(size=3)), random.normal(0, 0.2, 3) * (random.random() < 0.3)
        )
        if random.random() < 0.1:
            bench.wait(random.uniform(0.1, 1.0))
        bench.steer(twist, random.uniform(0.2, 3.5), str(random.choice(FRAMES)))
    bench.settle()


@cache
def _machine(urdf: str) -> Machine:
    return load_machine(urdf)


def _unit(vector: Array) -> Array:
    return vector / np.linalg.norm(vector)


def _angle(vector: Array, unit: Array) -> float:
    return float(np.degrees(np.arctan2(np.linalg.norm(np.cross(vector, unit)), vector @ unit)))


def _rms(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2)))
