"""Starts the nodes as children of a controller_manager, and runs their cycle when it is called."""

import socket
import subprocess
import time
from collections.abc import Mapping
from contextlib import ExitStack, suppress
from dataclasses import replace
from typing import Any

from orc_bringup.launcher import ENDING_TIME, Launcher
from orc_bringup.processes import SystemOptions, processes
from orc_bringup.ros2_control import companion
from orc_bringup.ros2_control.hosted import HostedCycle
from orc_description.errors import RunError
from orc_description.settings import parse_settings
from orc_runtime.lifetime import end_with_parent
from orc_runtime.states import ORDERLY_END

# controller_manager sets the priority of its own thread, and the nodes must be ready before the first update.
FIXED_OPTIONS = {
    "hardware": "controller_manager",
    "loop": "composed",
    "priority": 0,
    "cpu": -1,
    "autostart": True,
}


class Host:
    """No thread of ours runs in the manager, where it would keep the interpreter from the update."""

    def __init__(self, options: Mapping[str, Any], source: str) -> None:
        """Takes the options of `orc up`, and returns once the law is compiled."""
        self.cycle: HostedCycle | None = None
        self.fault: str | None = None
        self._children = ExitStack()
        try:
            self._start(parse_settings(SystemOptions, {**options, **FIXED_OPTIONS}, source))
        except BaseException:
            self.close()
            raise

    def running_cycle(self) -> HostedCycle:
        if self.cycle is None:
            raise RunError(self.fault or "the nodes have ended")
        return self.cycle

    def update(self, period: float, states: Mapping[bytes, float], commands: dict[bytes, float]) -> None:
        """After a RunError the commands are not to be sent, and the cycle has ended for good."""
        cycle, began = self.running_cycle(), time.perf_counter()
        try:
            cycle.update(period, states, commands)
            cycle.note_work(time.perf_counter() - began)
            reason = cycle.ending
        except Exception as error:
            reason = f"the cycle failed: {error!r}"
        if reason is not None:
            self.end_cycle(reason)
            raise RunError(reason)

    def end_cycle(self, reason: str) -> None:
        cycle, self.cycle, self.fault = self.cycle, None, self.fault or reason
        if cycle:
            with suppress(Exception):  # the zeros go out whatever else is broken
                cycle.close(reason)

    def close(self) -> None:
        """End the nodes and wait for their files. They also end by themselves with this process."""
        self.end_cycle(f"{ORDERLY_END} the host")
        self._children.close()

    def _start(self, options: SystemOptions) -> None:
        composed, *others = processes(options)
        self._children.enter_context(Launcher(others))
        ours, theirs = socket.socketpair()
        with ours:
            with theirs:
                command = replace(composed, module=companion.__name__).command()
                child = subprocess.Popen(
                    command, stdin=theirs.fileno(), start_new_session=True, preexec_fn=end_with_parent
                )
            self._children.callback(child.wait, ENDING_TIME)
            self._children.callback(child.terminate)
            setup = companion.take_over(ours)
        if setup:
            self.cycle = HostedCycle(setup)
            self.cycle.start_up()
        if self.cycle is None or self.cycle.ending:
            raise RunError("the nodes did not start, for the reason above")
