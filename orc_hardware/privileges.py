"""What Linux allows this thread to do."""

from pathlib import Path

CAP_NET_ADMIN, CAP_NET_RAW, CAP_IPC_LOCK, CAP_SYS_ADMIN = 12, 13, 14, 21


def has_capability(capability: int) -> bool:
    """Whether the capability is effective, within this thread's user namespace."""
    lines = Path("/proc/thread-self/status").read_text().splitlines()
    effective = next(line for line in lines if line.startswith("CapEff:"))
    return bool(int(effective.split()[1], 16) >> capability & 1)
