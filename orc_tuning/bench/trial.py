"""One benchmark run: a cold controller that knows only the URDF, on a plant drawn from a seed."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache, lru_cache
from pathlib import Path
from typing import Any, NamedTuple, cast

import numpy as np

from orc_bags.run import Run
from orc_controller import Controller
from orc_controller.gains import LAWS, Gains, derive_gains, gain_declarations, load_gains
from orc_controller.gains.derived import Recipe, site_recipe
from orc_controller.safety import SafetyLimits, Supervisor
from orc_controller.trajectory import Task, Trajectory, load_task, plan_task
from orc_controller.trajectory.spline import at_rest
from orc_description import Machine, load_machine
from orc_description.errors import InputError
from orc_description.parts import Joint, Valve
from orc_hardware.plant import Plant, PlantModel, draw_plant, draw_site_plant
from orc_tuning.bench.paths import random_task, roaming_task, saturating_path, straight_task, stretched_task
from orc_tuning.metrics import metrics, tool_errors
from orc_tuning.simulation import simulate

SLOWER_TRIES = 6  # a set-point near a limit needs more time under the supervisor
FIRST_PLANT = 100  # reported seeds start here: lower ones served in development, and from 1000 in tuning
SETTLING_TIME = 5.0  # s after the last move, from which the figures "at rest" count
SWING_TIME = 60.0  # s at the end
KNOWN_VALVES = 0.27  # of the drawn error, which leaves up to 4 % of the flows and the deadzones
CRANE_LAWS = tuple(law for law in LAWS if law != "conventional")  # that one is for mobile hydraulics
SEEDED_TASKS: dict[str, Callable[[Machine, int, int], Task]] = {
    "random": random_task,
    "roaming": roaming_task,
    "stretched": stretched_task,
    "straight": straight_task,
}
FEEDBACK_GAINS = (
    *("position_gain", "force_gain", "velocity_gain", "body_damping", "load_bandwidth", "play_gain"),
    *("speed_gain", "coupling_gain", "proportional", "derivative"),
)


class Described(NamedTuple):
    """Values in place of the URDF's. The controller is told of them, and the plant has them too."""

    spool_frequency: float | None = None
    command_delay: float | None = None
    sample_time: float | None = None
    encoder_bits: int | None = None


@dataclass(frozen=True)
class Trial:
    seed: int
    task: str = "random"  # one of SEEDED_TASKS, "saturating" or a shipped task
    moves: int = 5  # of a seeded path
    law: str = "orc"
    urdf: str | None = None
    described: Described = field(default_factory=Described)
    kind: str | None = None  # of plant, "site" or "ideal"; None is the one that the benchmark is run on
    recipe: Recipe | None = None  # None is the shipped one; a baseline's is tuned for the kind of plant
    gains: Mapping[str, Any] = field(default_factory=dict)
    gain_factor: float = 1.0
    multiplied: tuple[str, ...] = FEEDBACK_GAINS  # the gains that the factor is on
    supervised: bool = False
    bent_seals: bool = False  # whether a move has just ended when the controller starts
    hard: bool = False  # of the ideal plant
    plant: Mapping[str, Any] = field(default_factory=dict)  # changes to the drawn PlantModel
    valve: Mapping[str, float] = field(default_factory=dict)  # changes to the first joint's true valve
    known_valves: bool = False  # whether the true valves lie within KNOWN_VALVES of the URDF's
    hold: float | None = None  # s on each set-point, in place of the task's
    forces: bool = False  # whether to measure the force errors too
    nudge: int = 0  # steps of the last binary digit, by which the true oil is stiffer
    bus: Path | None = None  # a bus file, to reach the plant over the virtual bus

    @property
    def machine(self) -> Machine:
        return _machine(self.urdf, self.described)

    def trajectory(self) -> Trajectory:
        """A supervised one allows for the supervisor's slow zones, as `orc sim` does."""
        seed = self.seed if self.task in SEEDED_TASKS else 0
        return _trajectory(
            self.urdf, self.task, seed, self.moves, self.described if self.supervised else None, self.hold
        )

    def controller(self) -> Controller:
        recipe = self.recipe or (None if self.kind == "ideal" else site_recipe(self.law))
        gains = load_gains(self.machine, self.law, self.gains, derive_gains(self.machine, self.law, recipe))
        return Controller(self.machine, self.law, _multiplied(gains, self.multiplied, self.gain_factor))

    def model(self) -> PlantModel:
        ideal = self.kind == "ideal"
        model = (
            draw_plant(self.machine, self.seed, hard=self.hard)
            if ideal
            else draw_site_plant(self.machine, self.seed)
        )
        model = replace(model, **self.plant)
        first, *others = model.machine.joints
        if self.known_valves:
            first, *others = map(_nearly_as_told, model.machine.joints, self.machine.joints)
        first = replace(first, valve=replace(first.valve, **self.valve))
        modulus = model.machine.oil.bulk_modulus
        oil = replace(model.machine.oil, bulk_modulus=modulus + self.nudge * float(np.spacing(modulus)))
        return replace(model, machine=replace(model.machine, joints=(first, *others), oil=oil))

    def run(self, estimates: bool = False) -> Run:
        if self.bus is None:
            return self._run_on(self._after_a_move() if self.bent_seals else self.model(), estimates)
        from orc_hardware.ethercat import load_bus
        from orc_tuning.bench.wired import wired_plant

        bus, start = load_bus(self.bus, self.machine), self.trajectory().sample(0.0).position
        with wired_plant(self.machine, bus, self.model(), start) as plant:
            run = self._run_on(cast(Plant, plant), estimates)
            return replace(run, true_position=plant.true_positions())

    def _run_on(self, plant: PlantModel | Plant, estimates: bool) -> Run:
        return simulate(
            self.machine,
            self.trajectory(),
            plant,
            self.controller(),
            supervisor=Supervisor(self.machine) if self.supervised else None,
            estimates=estimates,
            lost_error=1.0,
        )

    def _after_a_move(self) -> Plant:
        start = self.trajectory().sample(0.0).position
        away = start + np.random.default_rng(self.seed).choice([-0.05, 0.05], len(start))
        states = [at_rest(pose) for pose in (away, start, start)]
        plant, path = (
            Plant(self.model(), away),
            Trajectory(self.machine.joint_names, np.array([0.0, 2.0, 2.1]), states),
        )
        simulate(self.machine, path, plant, self.controller(), estimates=False)
        return plant


def _nearly_as_told(true: Joint, told: Joint) -> Joint:
    drawn = vars(true.valve)
    near = {name: value + KNOWN_VALVES * (drawn[name] - value) for name, value in vars(told.valve).items()}
    return replace(true, valve=Valve(**near))


def measure(trial: Trial) -> dict[str, Any]:
    """The trial's metrics, with `fault`, the time spent saturated and the figures of its last standstill."""
    run, period = trial.run(estimates=trial.forces), trial.machine.sensors.sample_time
    limits = [joint.valve.voltage_limit for joint in trial.machine.joints]
    errors = tool_errors(trial.machine, run)
    alarm = next((event.row for event in run.events if event.kind == "ringing"), None)
    figures = metrics(trial.machine, run, errors) | {
        "fault": run.fault,
        "guarded": alarm is not None,
        "error_before_guard": errors.position[: None if alarm is None else alarm + 1].max(),
        "saturated_time": period * np.any(np.abs(run.voltage) >= limits, axis=1).sum(),
    }
    if trial.forces:
        forces = {name: run.estimates[f"{name}/force_error"][1] for name in run.joint_names}
        figures["force_error_rms"] = {name: np.sqrt(np.mean(each**2)) for name, each in forces.items()}
    return figures | _standstill(run, period, errors.position)


def _standstill(run: Run, period: float, tool_error: np.ndarray) -> dict[str, float]:
    """Of the worst joint, or of the tool; NaN where the run ends too soon."""
    assert run.reference_position is not None and run.true_position is not None
    moved = np.flatnonzero(np.any(run.reference_position != run.reference_position[-1], axis=1))
    resting = slice(moved.max(initial=0) + round(SETTLING_TIME / period), None)
    error, voltage = (run.reference_position - run.true_position)[resting], run.voltage[resting]
    if len(error) < 2:
        return dict.fromkeys(
            ("error_at_rest", "swing_at_rest", "travel_at_rest", "tool_error_at_rest"), np.nan
        )
    return {
        "error_at_rest": np.abs(error).max(),
        "tool_error_at_rest": tool_error[resting].max(),
        "swing_at_rest": np.ptp(error[-round(SWING_TIME / period) :], axis=0).max(),
        "travel_at_rest": np.abs(np.diff(voltage, axis=0)).mean(axis=0).max() / period,
    }


def per_joint(figures: Mapping[str, Any], name: str) -> np.ndarray:
    return np.array(list(figures[name].values()))


@cache
def _machine(urdf: str | None, described: Described) -> Machine:
    machine, given = load_machine(urdf), described._asdict()

    def changed(part: Any, **inner: Any) -> Any:
        own = {name: value for name, value in given.items() if value is not None and hasattr(part, name)}
        return replace(part, **own, **inner)

    joints = tuple(replace(joint, valve=changed(joint.valve)) for joint in machine.joints)
    return changed(machine, joints=joints, sensors=changed(machine.sensors))


@lru_cache(maxsize=32)
def _trajectory(
    urdf: str | None, task: str, seed: int, moves: int, supervised: Described | None, hold: float | None
) -> Trajectory:
    machine = _machine(urdf, Described())
    if task == "saturating":
        return saturating_path(machine)
    chosen = SEEDED_TASKS[task](machine, seed, moves) if task in SEEDED_TASKS else load_task(task)
    chosen = chosen if hold is None else chosen.model_copy(update={"hold": hold})
    if supervised is None:
        return plan_task(machine, chosen)
    machine, limits = _machine(urdf, supervised), SafetyLimits()
    for _ in range(SLOWER_TRIES):
        with suppress(InputError):
            return plan_task(machine, chosen, limits=limits)
        slower = [
            each.model_copy(update={"duration": each.duration and 1.25 * each.duration})
            for each in chosen.setpoints
        ]
        chosen = chosen.model_copy(update={"setpoints": slower})
    return plan_task(machine, chosen, limits=limits)


def _multiplied(gains: Gains, names: tuple[str, ...], factor: float) -> Gains:
    if factor == 1.0:
        return gains
    feedback = [entry for entry in gain_declarations(gains) if entry.name.split(".")[-1] in names]
    return gains.with_values(
        {entry.name: min(entry.default * factor, entry.high or np.inf) for entry in feedback}
    )
