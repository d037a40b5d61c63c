"""Keeps a test process and its children away from every other ROS system and EtherCAT bus."""

import ctypes
import fcntl
import os
import socket
import struct
import tempfile
from pathlib import Path

CLONE_NEWNET = 0x40000000
SIOCSIFFLAGS = 0x8914
IFF_UP = 0x1
DOMAINS = range(20, 60)  # not 0, where a real crane would be
DISCOVERY_SETTINGS = ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER", "ROS_LOCALHOST_ONLY", "ROS_NAMESPACE")


def enter_private_network():
    """Leave this thread, and all that it starts, with only a loopback. False without the privilege."""
    if ctypes.CDLL(None).unshare(CLONE_NEWNET) != 0:
        return False
    with socket.socket() as control:
        fcntl.ioctl(control, SIOCSIFFLAGS, struct.pack("16sH22x", b"lo", IFF_UP))
    return True


def claim_domain():
    """A DDS domain that no other test process holds: shared memory crosses network namespaces."""
    for domain in DOMAINS:
        path = Path(tempfile.gettempdir()) / f"orc-test-domain-{domain}.lock"
        lock = os.open(path, os.O_RDONLY | (0 if path.exists() else os.O_CREAT), 0o444)
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)  # held until this process ends
        except BlockingIOError:
            os.close(lock)
        else:
            return domain
    raise RuntimeError(f"other test processes hold all {len(DOMAINS)} DDS domains")


def isolate():
    """Returns whether the network is private; DDS stays on localhost either way."""
    for name in DISCOVERY_SETTINGS:
        os.environ.pop(name, None)
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    os.environ["ROS_DOMAIN_ID"] = str(claim_domain())
    return enter_private_network()
