"""Places the processes of a simulation in lockstep on the computer's cores."""

import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path


def children_of(pid: int) -> list[int]:
    """Empty if it has ended."""
    try:
        return [int(child) for child in Path(f"/proc/{pid}/task/{pid}/children").read_text().split()]
    except OSError:
        return []


def share_one_core(pids: Iterable[int]) -> None:
    """For processes that only take turns: waking another core each time costs more than their work."""
    cores = sorted(os.sched_getaffinity(0))
    core = cores[os.getpid() % len(cores)]  # so that several systems spread out
    for pid in pids:
        for thread in Path(f"/proc/{pid}/task").glob("*"):
            with suppress(OSError):  # it has ended
                os.sched_setaffinity(int(thread.name), {core})
                # A receiver then waits for the sender's turn to end, and does not cut in on each message.
                os.sched_setscheduler(int(thread.name), os.SCHED_BATCH, os.sched_param(0))
