"""The hardware node's two child processes: the cycle, and the recorder."""

import os
import pickle
import subprocess
import sys
from contextlib import suppress
from dataclasses import dataclass

from orc_bringup.loop.mailbox import Mailbox, socket_pair
from orc_bringup.loop.remote import Remote
from orc_bringup.loop.rings import Rings
from orc_bringup.settings import HardwareSettings
from orc_controller.safety import SafetyLimits
from orc_description.machine import Machine

PARKING_TIME = 3.0  # s for the cycle to shut the valves and close the bus
SAVING_TIME = 20.0  # s for the recorder to finish its files


@dataclass(frozen=True)
class Setup:
    """What a child reads from its standard input. The integers are file descriptors."""

    machine: Machine
    settings: HardwareSettings
    limits: SafetyLimits
    namespace: str
    composed: bool
    rings: int
    sampled: int  # an eventfd, by which the cycle of a split loop announces a sample
    answered: int  # and the node a command
    mailboxes: tuple[int, ...]


class Children:
    """Create it on the main thread. The children end with this process, the valves shut."""

    def __init__(
        self,
        machine: Machine,
        settings: HardwareSettings,
        limits: SafetyLimits,
        namespace: str,
        composed: bool,
    ) -> None:
        self.rings = Rings(machine)
        self.sampled, self.answered = (os.eventfd(0, os.EFD_NONBLOCK) for _ in range(2))
        shared = (self.rings.descriptor, self.sampled, self.answered)
        hardware, controller, node_to_recorder, cycle_to_recorder = (socket_pair() for _ in range(4))
        self.hardware, self.controller, self.recorder = (
            Remote(Mailbox(pair[0])) for pair in (hardware, controller, node_to_recorder)
        )

        def start(module: str, *mailboxes: int) -> subprocess.Popen[bytes]:
            setup = Setup(machine, settings, limits, namespace, composed, *shared, mailboxes)
            with os.fdopen(os.memfd_create("orc_setup"), "w+b") as given:
                pickle.dump(setup, given)
                given.seek(0)
                child = subprocess.Popen(
                    [sys.executable, "-m", module],
                    stdin=given,
                    pass_fds=shared + mailboxes,
                    env=os.environ | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"},
                    start_new_session=True,  # so that Ctrl-Z cannot freeze the cycle with the valves open
                )
            for descriptor in mailboxes:
                os.close(descriptor)
            return child

        self._cycle = start("orc_bringup.loop.process", hardware[1], controller[1], cycle_to_recorder[0])
        self._recorder = start("orc_bringup.recorder.process", node_to_recorder[1], cycle_to_recorder[1])
        self.cycle_pid = self._cycle.pid

    def end_cycle(self, reason: str) -> None:
        self.hardware.post("end", reason)
        _await(self._cycle, PARKING_TIME)

    def end_recorder(self) -> None:
        _await(self._recorder, SAVING_TIME)  # it ends by itself after the cycle


def _await(child: subprocess.Popen[bytes], seconds: float) -> None:
    with suppress(subprocess.TimeoutExpired):
        child.wait(seconds)
    child.kill()
    child.wait()
