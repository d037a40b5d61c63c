"""The law and its reference as one controller, after ros2_control's ControllerInterface."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from orc_controller.safety import SafetyLimits
from orc_controller.tool.guard import MoveGuard
from orc_controller.tool.tip_control import GOAL as STEERING
from orc_controller.tool.tip_control import TipControl
from orc_controller.trajectory import GoalEvent, GoalStatus, TrajectoryFollower, within_limits
from orc_description.errors import InputError, RunError
from orc_description.lifecycle import CallbackReturn, LifecycleComponent, ReturnType
from orc_description.machine import Machine
from orc_description.signals import Measurement, Reference

if TYPE_CHECKING:
    from orc_controller.controller import Controller
    from orc_controller.gains import GainsSource


class ControllerInterface(LifecycleComponent):
    """Holds the pose in which it was activated, or follows what `follower` or `steer` was given.

    Each cycle fills `measurement`, calls `update` and sends `voltage`. Times are in seconds.
    """

    def __init__(
        self,
        machine: Machine,
        law: str = "orc",
        gains: "GainsSource" = None,
        limits: SafetyLimits | None = None,
        quiet: bool = True,
    ) -> None:
        """If `quiet`, a hanging load is kept from swinging."""
        self._limits, self._quiet = limits or SafetyLimits(), quiet
        self.machine, self.law, self._gains = machine, law, gains
        self._zeros = zeros = np.zeros(len(machine.joints))
        self.measurement = Measurement(zeros.copy(), zeros.copy(), zeros.copy(), 0.0, 0.0)
        self.reference = Reference(zeros, zeros, zeros)
        self.tracked = self.reference  # with the shifts of contact and sway, as the law had it
        self.voltage = zeros.copy()
        self.follower = TrajectoryFollower(within_limits(machine, self._limits))
        self._tip, self._guard = TipControl(machine, self._limits, quiet), MoveGuard(machine, self._limits)
        self.active = False
        self._controller: Controller | None = None

    @property
    def controller(self) -> "Controller":
        if self._controller is None:
            raise RunError("the controller is not configured")
        return self._controller

    @property
    def goal_id(self) -> str | None:
        """None while holding."""
        return STEERING if self._tip.active else self.follower.goal_id

    def steer(self, twist: ArrayLike, frame: str, time: float) -> bool:
        """Move the tool, in place of any goal. Repeat it well within 0.25 s. Returns whether it is obeyed."""
        obeyed = self._tip.command(twist, frame, time)
        if not self.active:
            self._tip.block("the controller is not active")
        return obeyed and self.active

    def cancel(self, reason: str = "cancelled", urgent: bool = False) -> None:
        """Brake, whatever moves the reference."""
        self.follower.cancel(reason, urgent)
        self._tip.block(reason, urgent)

    def command_interface_configuration(self) -> list[str]:
        return [f"{joint}/voltage" for joint in self.machine.joint_names]

    def state_interface_configuration(self) -> list[str]:
        states = ("position", "pressure_a", "pressure_b")
        of_joints = [f"{joint}/{state}" for joint in self.machine.joint_names for state in states]
        return [*of_joints, "supply_pressure/value", "return_pressure/value"]

    def on_configure(self) -> CallbackReturn:
        """Compiles the law, once."""
        from orc_controller.controller import Controller

        self._controller = self._controller or Controller(self.machine, self.law, self._gains)
        self._controller.damps_sway &= self._quiet
        if self._limits.max_tool_force and not self._controller.feels:
            raise InputError("limits: max_tool_force: needs the law `orc` with its default preset")
        return CallbackReturn.SUCCESS

    def on_activate(self) -> CallbackReturn:
        """Starts from the pose in `measurement`, with no trajectory."""
        if self._controller is None:
            raise RunError("the controller is not configured")
        if not np.isfinite(self.measurement.position).all():
            raise RunError(f"the measured position is not finite: {self.measurement.position.tolist()}")
        self.follower.hold(self.measurement.position)
        self.reference = self.tracked = Reference(self.measurement.position.copy(), self._zeros, self._zeros)
        self._guard.restart()
        self.active = True
        return CallbackReturn.SUCCESS

    def on_deactivate(
        self, reason: str = "the controller was deactivated", keep_estimates: bool = True
    ) -> CallbackReturn:
        """Aborts the goal with `reason`, and clears every filter and integrator."""
        if self.active:
            self.active, self.voltage = False, self._zeros.copy()
            self._tip.block(reason)
            if self._tip.active:
                self._tip.active = False
                self.follower.events.append(GoalEvent(STEERING, GoalStatus.ABORTED, reason))
            self.follower.hold(self.reference.position, reason)
            self.controller.reset(keep_estimates)
        return CallbackReturn.SUCCESS

    def update(self, time: float, period: float) -> ReturnType:
        """`period` has passed since the last sample. On ERROR, `controller.fault` names the cause."""
        if not self.active:
            return ReturnType.OK
        controller = self.controller
        if not self._tip.active and self._tip.is_wanted(time):
            self._take_the_tool()
        self.reference = self._steered(time) if self._tip.active else self._followed(period)
        self.voltage = controller.step(self.measurement, self.reference, period)
        self.tracked = controller.tracked or self.reference
        if self._guard.is_set and not controller.fault:
            self._watch_the_move()
        return ReturnType.ERROR if controller.fault else ReturnType.OK

    def _followed(self, period: float) -> Reference:
        sample_time, position = self.machine.sensors.sample_time, self.measurement.position
        if period > 1.5 * sample_time:  # the follower is one sample time on, and samples were missed
            self.follower.skip(period - sample_time)
        if self.tracked is not self.reference:  # a shift is no failure to arrive
            position = position - (self.tracked.position - self.reference.position)
        return self.follower.sample(sample_time, position)

    def _take_the_tool(self) -> None:
        """A hand on the stick comes before a goal, which first brakes on its path."""
        follower = self.follower
        follower.cancel("the tool is being steered")
        if follower.goal_id is None and not follower.paused:
            self._tip.begin(follower.sample(0.0).position, follower.speed_scale, self._guard.overloaded)
            follower.events.append(GoalEvent(STEERING, GoalStatus.ACCEPTED))

    def _steered(self, time: float) -> Reference:
        tip, follower, paused = self._tip, self.follower, self.follower.paused
        reference = tip.sample(time, 0.0 if paused else follower.speed_scale)
        if not tip.active:
            follower.hold(reference.position)
            follower.paused, status = paused, GoalStatus.ABORTED if tip.ending else GoalStatus.REACHED
            follower.events.append(GoalEvent(STEERING, status, tip.ending or ""))
        return reference

    def _watch_the_move(self) -> None:
        overload, hit = self._guard.check(self.controller, self.measurement, self.reference, self.goal_id)
        if reason := hit or overload:
            self.cancel(reason, urgent=hit is not None)
