"""A simulated machine that a script drives step by step, through the same cycle as the ROS nodes."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from orc_bags.run import Event, Run
from orc_controller import Contact
from orc_controller.gains import GainsSource, load_gains
from orc_controller.safety import SafetyLimits
from orc_controller.tool.scale import LoadSample, Scale
from orc_controller.trajectory import Goal, Planner, check_trajectory
from orc_description.errors import RunError
from orc_description.machine import Machine
from orc_description.signals import Array
from orc_hardware.plant import PlantModel, draw_site_plant
from orc_hardware.simulated import SimulatedSystem
from orc_runtime import Pilot, states
from orc_runtime.cycle import Cycle
from orc_runtime.ringing import RINGING

__all__ = ["Workbench"]

TWIST_INTERVAL = 0.02  # s, as from a joystick


class Workbench:
    """Armed and holding at the joint positions `start`. A stop of the machine raises a RunError.

    The plant defaults to a site plant. `observer` runs after each cycle.
    """

    def __init__(
        self,
        machine: Machine,
        start: ArrayLike,
        model: PlantModel | None = None,
        limits: SafetyLimits | None = None,
        gains: GainsSource = None,
        quiet: bool = True,
    ) -> None:
        self.machine, self.limits, self.scale = machine, limits or SafetyLimits(), Scale(machine)
        self.observer: Callable[[], None] | None = None
        self.goals: list[dict[str, str]] = []  # what became of each, as on the topic goal_status
        self._planner, self._events = Planner(machine, self.limits, quiet), list[Event]()
        self._rows: list[tuple[Array, ...]] = []
        self._system = SimulatedSystem(machine, model or draw_site_plant(machine, 0), start)
        self.pilot = Pilot(self._take)
        self.pilot.configure(machine, "orc", load_gains(machine, "orc", gains), self.limits, quiet)
        self.pilot.enable()
        self.plant, self.controller = self._system.plant, self.pilot.interface.controller
        self.cycle = Cycle(self._system, self.limits, self.pilot)
        self.cycle.activate()
        self.cycle.stand_still()
        self.cycle.arm()
        self.wait(machine.sensors.sample_time)

    @property
    def tool_position(self) -> Array:
        """Where the tool truly is, with the arm's bending."""
        return self.machine.tool_pose(self.plant.position)[:3, 3] + self.plant.tool_deflection

    def wait(self, seconds: float) -> None:
        for _ in range(round(seconds / self.machine.sensors.sample_time)):
            self._step()

    def steer(self, twist: ArrayLike, seconds: float, frame: str = "base") -> None:
        """Send a twist for so long. Its frame is base, tool or boom."""
        for _ in range(round(seconds / TWIST_INTERVAL)):
            self.pilot.steer(np.asarray(twist, float).tolist(), frame)
            self.wait(TWIST_INTERVAL)

    def settle(self) -> None:
        """Wait until the present goal or the steering has ended."""
        while self.pilot.interface.goal_id is not None:
            self._step()

    def move(self, goal: Goal) -> str:
        """Returns "reached", or why the goal was aborted. A refusal is an InputError."""
        self.settle()
        path = self._planner.plan([goal], self.pilot.interface.reference.position)
        self.pilot.follow(check_trajectory(self.machine, path, limits=self.limits), "move")
        self.settle()
        return self.goals[-1]["reason"] or self.goals[-1]["state"]

    def move_to(self, position: ArrayLike, duration: float | None = None) -> str:
        """On a straight line. The tool keeps its orientation, or its pitch, where the arm can."""
        machine, target = self.machine, np.asarray(position, float)
        goal, now = Goal(pose=target, duration=duration), self.pilot.interface.reference.position
        if len(machine.joints) >= 6:
            pose = machine.tool_pose(now)
            pose[:3, 3] = target
            goal = replace(goal, pose=pose)
        elif len(machine.joints) > 3 and not machine.hanging:
            goal = replace(goal, pitch=float(machine.tool_pitch(now)))
        return self.move(goal)

    def set_contact(self, contact: Contact | None) -> None:
        self.pilot.set_contact(contact.model_dump() if contact else None)

    def run(self, name: str = "workbench") -> Run:
        """All that has happened, for `write_run`, `metrics` or a report."""
        position, a, b, lines, voltage, *reference, true, deflection = map(
            np.array, zip(*self._rows, strict=True)
        )
        return Run(
            name,
            self.machine.joint_names,
            np.arange(len(position), dtype=float) * self.machine.sensors.sample_time,
            *(position, a, b, lines[:, 0], lines[:, 1], voltage),
            reference_position=reference[0],
            reference_velocity=reference[1],
            reference_acceleration=reference[2],
            true_position=true,
            tool_deflection=deflection,
            urdf=self.machine.urdf,
            law=self.controller.law,
            gains=self.controller.gains.flat(),
            events=list(self._events),
        )

    def _step(self) -> None:
        sample, plant, interface = self._system.measurement, self.plant, self.pilot.interface
        self.cycle.read()
        sensed = sample.position.copy(), sample.pressure_a.copy(), sample.pressure_b.copy()
        lines, tracked = np.array([sample.supply_pressure, sample.return_pressure]), interface.tracked
        motion = tracked.position, tracked.velocity, tracked.acceleration
        self._rows.append(
            (*sensed, lines, interface.voltage, *motion, plant.position.copy(), plant.tool_deflection.copy())
        )
        self.cycle.write()
        if self.observer:
            self.observer()
        if not self.cycle.armed:
            raise RunError(f"the machine was stopped: {self.cycle.supervisor.reason}")

    def _take(self, event: states.Event) -> None:
        if event.kind == "goal":
            self.goals.append(event.details)
        elif event.kind == states.LOAD:
            self.scale.add(LoadSample(*np.array(event.details["sample"])))
        elif event.kind in (states.CONTACT, RINGING):
            self._events.append(Event(len(self._rows), event.kind, event.details))
