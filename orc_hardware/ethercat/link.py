"""The network interface that the master talks on, and how long it waits there."""

import ctypes
import os
import re
import socket
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from orc_description.errors import InputError, RunError, unknown_choice
from orc_hardware.privileges import CAP_NET_ADMIN, CAP_NET_RAW, has_capability

Result = TypeVar("Result")

ETHERTYPE = 0x88A4
CLONE_NEWNET = 0x40000000
VIRTUAL_INTERFACE = "orc_virtual"


@dataclass(frozen=True)
class Patience:
    """Seconds of wall-clock time."""

    frame: float  # after which a frame is lost
    pause: float  # between two frames, after which the terminals' watchdogs may have expired


# Emulated terminals answer when their process gets a CPU, so wall-clock time says little about them.
VIRTUAL_PATIENCE = Patience(frame=0.5, pause=1.5)


def split_interface(interface: str) -> tuple[str, int | None]:
    """`eth1` is an interface here; `eth1@1234` is one in the network namespace of process 1234."""
    match = re.fullmatch(r"([^\s@/\0]{1,15})(?:@([0-9]{1,9}))?", interface.strip())
    if match is None:
        raise InputError(f"the interface is {interface!r}; expected a name such as eth1, or NAME@PID")
    return match[1], int(match[2]) if match[2] else None


def in_namespace(pid: int | None, action: Callable[[], Result]) -> Result:
    """Run `action` in the network namespace of process `pid`. Sockets that it opens stay there."""

    def visit() -> Result:
        try:
            with Path(f"/proc/{pid}/ns/net").open("rb") as namespace:
                if ctypes.CDLL(None, use_errno=True).setns(namespace.fileno(), CLONE_NEWNET):
                    raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))
        except FileNotFoundError:
            raise RunError(f"there is no process {pid}; has the virtual bus ended?") from None
        except OSError as error:
            raise RunError(
                f"cannot reach the network of process {pid} ({error.strerror}); run this as root, or start "
                f"it with `nsenter --target {pid} --user --preserve-credentials` if that process is yours"
            ) from None
        return action()

    if pid is None:
        return action()
    with ThreadPoolExecutor(1) as visitor:  # a namespace belongs to a thread, and this one ends here
        return visitor.submit(visit).result()


def open_master(master: Any, interface: str) -> int:
    """Open a pysoem master, and return the descriptor of its socket."""
    name, pid = split_interface(interface)

    def open_here() -> int:
        names = [each for _, each in socket.if_nameindex()]
        if name not in names:
            raise InputError(unknown_choice("network interface", name, names))
        if not (has_capability(CAP_NET_RAW) and has_capability(CAP_NET_ADMIN)):
            raise RunError(
                f"EtherCAT on {name} needs the capabilities CAP_NET_RAW and CAP_NET_ADMIN; run as root, or "
                "grant them as ambient capabilities (see docs/ethercat.md; `setcap` breaks ROS)"
            )
        if others := _ethercat_sockets(name):
            raise RunError(f"another EtherCAT master is using {name}; stop it first")
        try:
            master.open(name)
        except ConnectionError:
            raise RunError(f"{name} could not be opened for EtherCAT") from None
        return _descriptor(_ethercat_sockets(name) - others)

    return in_namespace(pid, open_here)


def _ethercat_sockets(name: str) -> set[str]:
    """The inodes of all sockets that are bound to EtherCAT on this interface."""
    rows = [line.split() for line in Path("/proc/thread-self/net/packet").read_text().splitlines()[1:]]
    index = socket.if_nametoindex(name)
    return {row[8] for row in rows if int(row[3], 16) == ETHERTYPE and int(row[4]) == index}


def _descriptor(inodes: set[str]) -> int:
    for entry in Path("/proc/self/fd").iterdir():
        with suppress(OSError):
            if str(entry.readlink()) in {f"socket:[{inode}]" for inode in inodes}:
                # Inherited by a child process, it would look like a second master.
                os.set_inheritable(int(entry.name), False)
                return int(entry.name)
    raise RunError("the EtherCAT socket was opened, but is not listed in /proc")
