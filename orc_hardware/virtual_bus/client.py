"""Reaches a running virtual bus from any process: injects faults, and reads the truth."""

import json
import socket
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from orc_description.errors import InputError, RunError
from orc_description.signals import Array
from orc_hardware.ethercat.link import VIRTUAL_INTERFACE, split_interface
from orc_hardware.virtual_bus.faults import Fault

ANSWER_TIMEOUT = 60.0  # s


@dataclass(frozen=True)
class Truth:
    """The crane as it is. Cycles count from 0; -1 means never."""

    cycle: int  # how many have passed, which is the number of the next
    frames: int  # of process data, lost ones included
    joints: list[str]
    voltage: Array  # V, at the valves
    enable: bool
    position: Array  # rad
    velocity: Array  # rad/s
    last_driven_cycle: int  # with a voltage or the enable
    last_frame_cycle: int
    heartbeat_toggles: int
    watchdog_expired: bool
    mailbox_requests: int
    states: dict[str, str]  # by slave


@dataclass(frozen=True)
class History:
    """One row for each cycle: what the valves got in it, and the joints at its end."""

    cycle: np.ndarray
    voltage: Array
    enable: np.ndarray
    position: Array
    velocity: Array


def control_address(pid: int) -> str:
    """An abstract socket, which leaves no file behind."""
    return f"\0{VIRTUAL_INTERFACE}@{pid}"


class VirtualBusClient:
    """Each request is served after the frames that were sent before it."""

    def __init__(self, interface: str) -> None:
        name, pid = split_interface(interface)
        if name != VIRTUAL_INTERFACE or pid is None:
            raise InputError(f"{interface} is no virtual bus; expected {VIRTUAL_INTERFACE}@PID")
        self.interface, self.pid = interface, pid

    def inject(self, fault: Fault) -> int:
        """Returns the first cycle that it affects."""
        return self._ask("inject", **asdict(fault))

    def clear_faults(self) -> None:
        """Repair everything, and drop the faults that have not begun."""
        self._ask("clear_faults")

    def truth(self) -> Truth:
        return Truth(**_with_arrays(self._ask("truth")))

    def history(self, since: int = 0) -> History:
        """The cycles from `since` on, of the last 30 000."""
        return History(**_with_arrays(self._ask("history", since=int(since))))

    def run_on(self, cycles: int) -> None:
        """Let cycles pass at once, with no frames."""
        self._ask("run_on", cycles=int(cycles))

    def restart(self) -> None:
        """Begin again at cycle 0, with a new plant, terminals just switched on and no faults."""
        self._ask("restart")

    def _ask(self, request: str, **arguments: Any) -> Any:
        try:
            with socket.socket(socket.AF_UNIX) as line:
                line.settimeout(ANSWER_TIMEOUT)
                line.connect(control_address(self.pid))
                line.sendall(
                    json.dumps([request, arguments], default=lambda value: value.item()).encode() + b"\n"
                )
                with line.makefile("rb") as stream:
                    answer = json.loads(stream.read())
        except (OSError, ValueError) as error:
            raise RunError(
                f"the virtual bus {self.interface} does not answer ({error}); has it ended?"
            ) from None
        if "error" in answer:
            raise InputError(answer["error"])
        return answer["result"]


def _with_arrays(fields: dict[str, Any]) -> dict[str, Any]:
    return {
        name: np.array(value) if isinstance(value, list) and name != "joints" else value
        for name, value in fields.items()
    }
