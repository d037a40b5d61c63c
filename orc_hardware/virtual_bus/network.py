"""The private network of the virtual bus, and the privileges that it takes."""

import ctypes
import os
import shutil
import socket
import subprocess
import sys

from orc_description.errors import RunError
from orc_hardware.ethercat.link import CLONE_NEWNET, ETHERTYPE, VIRTUAL_INTERFACE
from orc_hardware.privileges import CAP_NET_ADMIN, CAP_NET_RAW, CAP_SYS_ADMIN, has_capability

TERMINALS_INTERFACE = "orc_terminals"
_USER_NAMESPACE = ["unshare", "--user", "--map-root-user"]
_RETRIED = "ORC_IN_USER_NAMESPACE"
NEEDS = (
    "the virtual bus needs a network namespace of its own: run as root (in a container, with --cap-add "
    "SYS_ADMIN --cap-add NET_ADMIN), or allow user namespaces, so that `unshare --user --map-root-user --net "
    "true` works (on Ubuntu: sysctl kernel.apparmor_restrict_unprivileged_userns=0)"
)


def is_privileged() -> bool:
    return all(map(has_capability, (CAP_SYS_ADMIN, CAP_NET_ADMIN, CAP_NET_RAW)))


def acquire_privileges() -> None:
    """Call first in a command. Without the privileges, starts the command again in a user namespace.

    There it keeps the user's files and network, and has power only over the namespaces that it makes.
    """
    if is_privileged():
        return
    if _RETRIED in os.environ or not shutil.which("unshare"):
        raise RunError(NEEDS)
    if subprocess.run([*_USER_NAMESPACE, "--net", "true"], capture_output=True, check=False).returncode:
        raise RunError(NEEDS)
    command = [*_USER_NAMESPACE, "--", sys.executable, *sys.orig_argv[1:]]
    os.execvpe(command[0], command, {**os.environ, _RETRIED: "1"})


def make_network() -> socket.socket:
    """Move this thread to a new namespace with a veth pair, and return a socket on the terminals' end.

    The kernel removes both when the process and the master's socket are gone, however they end.
    """
    if ctypes.CDLL(None, use_errno=True).unshare(CLONE_NEWNET):
        raise RunError(f"{os.strerror(ctypes.get_errno())}: {NEEDS}")
    ip = shutil.which("ip", path=os.pathsep.join([os.environ.get("PATH", ""), "/usr/sbin", "/sbin"]))
    if ip is None:
        raise RunError("the virtual bus needs the `ip` command; install the package iproute2")
    script = [f"link add name {VIRTUAL_INTERFACE} type veth peer name {TERMINALS_INTERFACE}"]
    for name in (VIRTUAL_INTERFACE, TERMINALS_INTERFACE):
        script.append(f"link set dev {name} up")
    done = subprocess.run(
        [ip, "-batch", "-"], input="\n".join(script), text=True, capture_output=True, check=False
    )
    if done.returncode:
        raise RunError(
            f"the virtual bus could not make a veth pair (is the module veth loaded?): {done.stderr.strip()}"
        )
    wire = socket.socket(socket.AF_PACKET, socket.SOCK_RAW, 0)
    wire.bind((TERMINALS_INTERFACE, ETHERTYPE))
    return wire
