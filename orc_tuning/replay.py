"""Runs a recording through the controller again: on its own samples, or in closed loop on a model."""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from orc_bags.run import Event, Run
from orc_controller.controller import Controller
from orc_controller.estimates import estimates_from_text
from orc_controller.gains import Gains, load_gains
from orc_controller.tool.contact import Contact
from orc_description.errors import InputError
from orc_description.machine import Machine
from orc_description.settings import parse_settings
from orc_description.signals import Array, Measurement, Reference
from orc_hardware.plant import PlantModel
from orc_runtime.states import CONTACT
from orc_tuning.motion import recorded_motion
from orc_tuning.simulation import simulate

LONGEST_ON_MODEL = 900.0  # s; three runs of this length take about 1 GB


@dataclass(frozen=True)
class Replay:
    run: Run  # the recording with the replayed voltages
    steps: int
    largest_difference: float  # V
    first_difference: float | None  # s

    @property
    def exact(self) -> bool:
        return self.first_difference is None


def recorded_gains(machine: Machine, run: Run, final: bool = False) -> Gains:
    """The gains with which `run` began, or ended if `final`. The shipped ones if it does not say."""
    changes = [event.details.get("values") for event in run.events if final and event.kind == "gains"]
    values = next((each for each in reversed(changes) if isinstance(each, dict)), run.gains)
    return load_gains(machine, run.law or "orc", values, name=f"the gains in {run.name}")


def replay_samples(machine: Machine, run: Run, controller: Controller | None = None) -> Replay:
    """Feed the recorded samples, references and events to a controller, by default the recorded one."""
    if run.reference_position is None or run.reference_velocity is None:
        raise InputError(
            f"{run.name}: has no joint_reference, so the controller cannot be fed what it saw; "
            "--closed-loop runs the recorded motion on the model instead"
        )
    kinds = [
        "reset",
        CONTACT,
    ]  # another controller keeps its own gains, and takes only estimates of its own law
    kinds += ["gains"] * (controller is None) + ["restore"] * (
        controller is None or controller.law == run.law
    )
    controller = controller or Controller(machine, run.law or "orc", recorded_gains(machine, run))
    position, velocity, acceleration = (
        run.reference_position,
        run.reference_velocity,
        run.reference_acceleration,
    )
    if acceleration is None:
        acceleration = np.gradient(velocity, run.time, axis=0)
    step_time = (
        np.full(len(run.time), machine.sensors.sample_time) if run.step_time is None else run.step_time
    )
    events: dict[int, list[Event]] = defaultdict(list)
    for event in run.events:
        if event.kind in kinds:
            events[event.row].append(event)

    recorded = run.voltage if run.command is None else run.command
    voltage: Array = recorded.copy()
    stepped = ~np.isnan(step_time)
    for row in range(len(run.time)):
        for event in events.get(row, ()):
            controller = _applied(event, controller, run)
        if stepped[row]:
            controller.shifts_reference = False
            supply, tank = float(run.supply_pressure[row]), float(run.return_pressure[row])
            voltage[row] = controller.step(
                Measurement(run.position[row], run.pressure_a[row], run.pressure_b[row], supply, tank),
                Reference(position[row], velocity[row], acceleration[row]),
                float(step_time[row]),
            )
    difference = np.abs(voltage - recorded).max(axis=1)
    differing = np.flatnonzero(stepped & (difference != 0))
    return Replay(
        replace(run, name=f"{run.name}, replayed", voltage=voltage, command=None),
        int(stepped.sum()),
        float(difference[stepped].max(initial=0.0)),
        float(run.time[differing[0]]) if len(differing) else None,
    )


def replay_on_model(machine: Machine, run: Run, controller: Controller) -> tuple[Run, Run]:
    """The recorded motion on the model `machine`, cold: with the recorded gains, then with `controller`."""
    motion = recorded_motion(run)
    if motion.duration > LONGEST_ON_MODEL:
        raise InputError(
            f"{run.name}: is too long; choose at most {LONGEST_ON_MODEL:.0f} s with --from and --to"
        )
    recorded = Controller(machine, run.law or "orc", recorded_gains(machine, run))
    name = "model, recorded gains" if run.gains else "model, shipped gains"
    return (
        simulate(machine, motion, PlantModel(machine), recorded, name=name),
        simulate(machine, motion, PlantModel(machine), controller, name="model, tried gains"),
    )


def _applied(event: Event, controller: Controller, run: Run) -> Controller:
    source = f"{run.name}: the {event.kind} event at sample {event.row}"
    match event.kind, event.details:
        case "reset", details:
            controller.reset(keep_estimates=bool(details.get("keep_estimates")))
        case "gains", {"values": dict(values), "law": str(law), "new": True}:
            return Controller(
                controller.machine, law, load_gains(controller.machine, law, values, name=source)
            )
        case "gains", {"values": dict(values)}:
            controller.set_gains(controller.gains.with_values(values, source))
        case "restore", {"estimates": str(text)}:
            controller.restore(estimates_from_text(text, controller.machine, source))
        case "contact", {"contact": None | dict() as contact}:
            if controller.feels:
                controller.set_contact(parse_settings(Contact, contact, source) if contact else None)
        case _:
            raise InputError(f"{source} is malformed")
    return controller
