"""Gives a demonstration or a benchmark a DDS domain of its own, so that it cannot reach a real machine."""

import fcntl
import os
import socket
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from orc_description.errors import RunError

DOMAINS = range(215, 233)  # the highest ones whose ports lie outside Linux's ephemeral range
# Each of these can lead discovery to another host.
_DISCOVERY_SETTINGS = (
    "ROS_STATIC_PEERS",
    "ROS_DISCOVERY_SERVER",
    "ROS_LOCALHOST_ONLY",
    "FASTDDS_DEFAULT_PROFILES_FILE",
    "FASTRTPS_DEFAULT_PROFILES_FILE",
    "CYCLONEDDS_URI",
)
_PARTICIPANTS = 8  # whose ports are tried


@contextmanager
def private_domain(log_folder: Path) -> Iterator[int]:
    """Set this process's environment, which its children inherit, for as long as the block runs."""
    before = dict(os.environ)
    with ExitStack() as held:
        free = (domain for domain in DOMAINS if str(domain) != before.get("ROS_DOMAIN_ID"))
        domain = next((domain for domain in free if _claim(domain, held)), None)
        if domain is None:
            raise RunError(f"the DDS domains {DOMAINS[0]} to {DOMAINS[-1]} are all in use on this machine")
        for name in _DISCOVERY_SETTINGS:
            os.environ.pop(name, None)
        os.environ.update(
            ROS_DOMAIN_ID=str(domain), ROS_AUTOMATIC_DISCOVERY_RANGE="LOCALHOST", ROS_LOG_DIR=str(log_folder)
        )
        try:
            yield domain
        finally:
            os.environ.clear()
            os.environ.update(before)


def _claim(domain: int, held: ExitStack) -> bool:
    """A lock keeps out other demonstrations, also from other network namespaces, which share /dev/shm."""
    path = Path(f"/dev/shm/orc_domain_{domain}.lock")
    try:
        # Another user's file may be opened, but not with O_CREAT.
        lock = os.open(path, os.O_RDONLY | os.O_NOFOLLOW | (0 if path.exists() else os.O_CREAT), 0o444)
        held.callback(os.close, lock)
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        for participant in range(_PARTICIPANTS):  # a node of anyone else's would hold its discovery port
            with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
                probe.bind(("127.0.0.1", 7410 + 250 * domain + 2 * participant))
    except OSError:
        return False
    return True
