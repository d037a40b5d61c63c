"""The closed loop of a controller and a plant, without ROS and as fast as it goes."""

from collections.abc import Callable
from dataclasses import fields, replace
from itertools import islice
from typing import Any, cast

import numpy as np

from orc_bags.run import Event, Run
from orc_controller import Controller
from orc_controller.safety import State, Supervisor
from orc_controller.trajectory import Trajectory
from orc_description.errors import InputError
from orc_description.lifecycle import ReturnType
from orc_description.machine import Machine
from orc_description.signals import Array, Reference
from orc_hardware.plant import Plant, PlantModel
from orc_hardware.system import SystemInterface
from orc_runtime.cycle import Cycle
from orc_runtime.ringing import RINGING, RingingOnsets
from orc_runtime.states import CONTACT

Observer = Callable[[int, Controller, Plant], None]

__all__ = ["simulate"]

BLOCK_TIME = 0.02  # s, between looks at the error, the estimates and the ringing guard
MAX_SAMPLES = 4_000_000  # about 1.6 GB


def simulate(
    machine: Machine,
    trajectory: Trajectory,
    model: PlantModel | Plant,
    controller: Controller,
    *,
    supervisor: Supervisor | None = None,
    observer: Observer | None = None,
    estimates: bool = True,
    lost_error: float = 0.5,
    name: str = "simulation",
    progress: Callable[[float], None] | None = None,
) -> Run:
    """Follow `trajectory` on a new plant at rest on its first point, or on a given `Plant` from where it is.

    The controller is taken as it is, not reset. `observer(k, controller, plant)` runs when sample k has been
    answered, before the plant moves on, and `progress` gets the simulated seconds. The run ends early, with
    `fault` set, when the controller or the supervisor stops or a joint is `lost_error` rad off.
    """
    period = machine.sensors.sample_time
    run = _blank_run(name, machine, trajectory, controller)
    assert run.reference_position is not None and run.true_position is not None
    plant = Plant(model, run.reference_position[0]) if isinstance(model, PlantModel) else model
    system = _RecordedPlant(machine, plant, run, observer and (lambda row: observer(row, controller, plant)))
    cycle = Cycle(system, supervisor=supervisor or cast(Supervisor, _Unsupervised()))
    cycle.activate()
    cycle.stand_still()
    cycle.arm()

    commands, sample, answer = np.zeros_like(run.voltage), plant.measurement, controller.step
    motion: Any = run.reference_position, run.reference_velocity, run.reference_acceleration
    rows = zip(range(len(run.time)), *motion, strict=True)
    reference, row, block = Reference(*np.zeros((3, 0))), -1, max(round(BLOCK_TIME / period), 1)
    learnt: dict[float, dict[str, float]] = {}
    onsets = RingingOnsets()
    contacts = {round(time / period): contact for time, contact in trajectory.contact_changes()}

    while row + 1 < len(run.time) and run.fault is None:
        if estimates:
            learnt[run.time[row + 1]] = controller.estimates()
        for row, reference.position, reference.velocity, reference.acceleration in islice(rows, block):
            cycle.read()
            if row in contacts:
                controller.set_contact(contact := contacts[row])
                run.events.append(Event(row, CONTACT, {"contact": contact and contact.model_dump()}))
            commands[row] = voltage = answer(sample, reference, period)
            if tracked := controller.tracked:  # the run's rows take it
                reference.position[:], reference.velocity[:] = tracked.position, tracked.velocity
                reference.acceleration[:] = tracked.acceleration
            if controller.fault:
                run.fault = f"controller fault: {controller.fault}"
                cycle.stop(run.fault)
            cycle.answer(cycle.stamp, voltage, reference.position)
            cycle.write()
            if not cycle.armed:
                run.fault = run.fault or cycle.supervisor.reason or "the machine was disarmed"
                break
        run.events += [Event(row, RINGING, details) for details in onsets.new(controller)]
        run.fault = run.fault or _lost(machine, run.true_position[row] - reference.position, lost_error)
        if progress:
            progress(run.time[row])

    if not np.array_equal(commands, run.voltage):
        run.command = commands
    if learnt:
        times, values = np.array(list(learnt)), np.array([list(each.values()) for each in learnt.values()])
        run.estimates = {key: (times, column) for key, column in zip(learnt[0.0], values.T, strict=True)}
    return _ended_at(run, row) if run.fault else run


class _RecordedPlant(SystemInterface):
    """Fills one row of `run` in each cycle."""

    def __init__(
        self, machine: Machine, plant: Plant, run: Run, observe: Callable[[int], None] | None
    ) -> None:
        super().__init__(machine)
        self.measurement, self._plant, self._observe, self._row = plant.measurement, plant, observe, 0
        sample = plant.measurement
        self._run, self._arrays = (
            run,
            [
                (run.position, sample.position),
                (run.pressure_a, sample.pressure_a),
                (run.pressure_b, sample.pressure_b),
                (cast(Array, run.true_position), plant.position),
            ],
        )
        if (deflection := getattr(plant, "tool_deflection", None)) is not None:
            run.tool_deflection = np.zeros((len(run.time), 3))
            self._arrays.append((run.tool_deflection, deflection))

    def read(self, time: float, period: float) -> ReturnType:
        run, row, sample = self._run, self._row, self.measurement
        for rows, values in self._arrays:
            rows[row] = values
        run.supply_pressure[row], run.return_pressure[row] = sample.supply_pressure, sample.return_pressure
        return ReturnType.OK

    def write(self, time: float, period: float) -> ReturnType:
        self._run.voltage[self._row] = self.voltage
        if self._observe:
            self._observe(self._row)
        self._plant.step(self.voltage, self.valve_enable)
        self._row += 1
        return ReturnType.OK


class _Unsupervised:
    """Passes every command, to show what the law does by itself."""

    state, cause, reason = State.DISARMED, None, None

    def arm(self) -> None:
        self.state = State.ARMED

    def stop(self, reason: str) -> None:
        self.state = State.STOPPED

    def check(self, measurement: object, status: object, command: Array, **_: object) -> tuple[Array, bool]:
        return command, self.state is State.ARMED


def _blank_run(name: str, machine: Machine, trajectory: Trajectory, controller: Controller) -> Run:
    period = machine.sensors.sample_time
    count = round(trajectory.duration / period) + 1
    if count > MAX_SAMPLES:
        raise InputError(
            f"{name}: lasts {trajectory.duration:g} s; a simulation takes up to {MAX_SAMPLES * period:g} s"
        )
    time = np.arange(count, dtype=float) * period
    position, velocity, acceleration = trajectory.sample_many(time)
    return Run(
        name=name,
        joint_names=machine.joint_names,
        time=time,
        position=np.zeros_like(position),
        pressure_a=np.zeros_like(position),
        pressure_b=np.zeros_like(position),
        supply_pressure=np.zeros(count),
        return_pressure=np.zeros(count),
        voltage=np.zeros_like(position),
        reference_position=position,
        reference_velocity=velocity,
        reference_acceleration=acceleration,
        true_position=np.zeros_like(position),
        urdf=machine.urdf,
        law=controller.law,
        gains=controller.gains.flat(),
    )


def _lost(machine: Machine, errors: Array, limit: float) -> str | None:
    for joint, error in zip(machine.joints, errors.tolist(), strict=True):
        if not abs(error) <= limit:
            return f"unstable: {joint.name} is {abs(error):.3g} {joint.unit} from its reference"
    return None


def _ended_at(run: Run, row: int) -> Run:
    values = {field.name: getattr(run, field.name) for field in fields(run)}
    cut = {name: array[: row + 1] for name, array in values.items() if isinstance(array, np.ndarray)}
    events = [*run.events, Event(row, "fault", {"reason": run.fault})]
    return replace(run, **cut, events=events)  # type: ignore[arg-type]
