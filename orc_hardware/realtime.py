"""Paces the cycle on absolute deadlines, and asks the kernel for what keeps it on time."""

import ctypes
import errno
import os
import resource
import time
from dataclasses import dataclass

import numpy as np

from orc_description.errors import InputError
from orc_description.signals import Array
from orc_hardware.privileges import CAP_IPC_LOCK, has_capability

_LIBC = ctypes.CDLL(None, use_errno=True)
_TIMER_ABSTIME = 1
_PR_SET_TIMERSLACK = 29
_MCL_CURRENT, _MCL_FUTURE = 1, 2
_NANOSECONDS = 1_000_000_000
_LIMITS_FILE = "/etc/security/limits.d/realtime.conf"


class _Timespec(ctypes.Structure):
    _fields_ = (("seconds", ctypes.c_long), ("nanoseconds", ctypes.c_long))


@dataclass(frozen=True)
class Timing:
    """Counts since the start, and times in seconds over the timer's recent history."""

    cycles: int
    overruns: int  # cycles that began a whole period late, or whose predecessor ran past their deadline
    missed: int  # deadlines that passed with no cycle at all
    jitter_median: float  # how far the time between two cycles was from the period
    jitter_p99: float
    jitter_max: float
    work_median: float  # from the start of a cycle to the next `wait`
    work_p99: float
    work_max: float


class CycleTimer:
    """Deadlines lie on a fixed grid, so lateness never accumulates. Missed ones are skipped, not made up.

    timer = CycleTimer(0.001)
    while running:
        overrun = timer.wait()
        ...
    """

    def __init__(self, period: float, history: int = 10_000) -> None:
        if not 1e-6 <= period <= 3600:
            raise InputError(f"the cycle's period is {period} s; expected 1e-6 to 3600 s")
        self.period = period
        self._period = round(period * _NANOSECONDS)
        self._intervals = np.zeros(history)  # ns, rings
        self._work = np.zeros(history)
        self._until = _Timespec()
        self._until_pointer = ctypes.byref(self._until)
        self.restart()

    def restart(self) -> None:
        """Forget the grid and the statistics; the next `wait` returns at once."""
        self.cycles = self.overruns = self.missed = 0
        self.last_interval = self.period  # s, between the starts of the last two cycles
        self.last_work = 0.0  # s, of the cycle before this one
        self._deadline = self._woke = 0

    def wait(self) -> bool:
        """Sleep until the next deadline. True if this cycle is an overrun."""
        now = time.monotonic_ns()
        if not self.cycles:
            _LIBC.prctl(_PR_SET_TIMERSLACK, 1, 0, 0, 0)  # ordinary threads are otherwise woken 50 us late
            self.cycles, self._deadline, self._woke = 1, now, now
            return False
        work = now - self._woke
        self._deadline += self._period
        overrun = now > self._deadline
        if not overrun:
            self._until.seconds, self._until.nanoseconds = divmod(self._deadline, _NANOSECONDS)
            while (
                _LIBC.clock_nanosleep(time.CLOCK_MONOTONIC, _TIMER_ABSTIME, self._until_pointer, None)
                == errno.EINTR
            ):
                pass
            now = time.monotonic_ns()
        missed = (now - self._deadline) // self._period
        if missed > 0:
            overrun = True
            self.missed += missed
            self._deadline += missed * self._period
        interval, self._woke = now - self._woke, now
        slot = (self.cycles - 1) % len(self._work)
        self._intervals[slot], self._work[slot] = interval, work
        self.last_interval, self.last_work = interval / _NANOSECONDS, work / _NANOSECONDS
        self.cycles += 1
        self.overruns += overrun
        return overrun

    def timing(self) -> Timing:
        """Sorts the history, which takes some 100 us: call it seldom."""
        filled = min(max(self.cycles - 1, 1), len(self._work))
        jitter = np.abs(self._intervals[:filled] - self._period) if self.cycles > 1 else np.zeros(1)
        work = self._work[:filled] if self.cycles > 1 else np.zeros(1)
        return Timing(self.cycles, self.overruns, self.missed, *_spread(jitter), *_spread(work))


def _spread(nanoseconds: Array) -> list[float]:
    ordered = np.sort(nanoseconds) / _NANOSECONDS
    return [float(ordered[round(share * (len(ordered) - 1))]) for share in (0.5, 0.99, 1.0)]


def enter_realtime(priority: int = 0, cpu: int | None = None, lock_memory: bool = False) -> list[str]:
    """Give the calling thread a FIFO priority (0: none) and a CPU, and lock the process's memory.

    Returns a warning for each thing that was not allowed, saying how to allow it. Call it on the cycle's
    thread after other threads have started, since new threads inherit the CPU.
    """
    if not 0 <= priority <= 99:
        raise InputError(f"the real-time priority is {priority}; expected 1 to 99, or 0 for none")
    warnings = [
        _set_priority(priority) if priority else None,
        _pin(cpu) if cpu is not None else None,
        _lock_memory() if lock_memory else None,
    ]
    return [warning for warning in warnings if warning]


def _set_priority(priority: int) -> str | None:
    try:
        # Threads and processes started from here on, such as a recorder, get an ordinary priority.
        os.sched_setscheduler(0, os.SCHED_FIFO | os.SCHED_RESET_ON_FORK, os.sched_param(priority))
    except OSError as error:
        return (
            f"running without real-time priority {priority} ({error.strerror}), so other programs can delay "
            f"the cycle; add the line 'USER - rtprio 99' to {_LIMITS_FILE} and log in again, or give a "
            "container --cap-add SYS_NICE --ulimit rtprio=99"
        )
    return None


def _pin(cpu: int) -> str | None:
    try:
        os.sched_setaffinity(0, {cpu})
    except (OSError, ValueError, OverflowError):
        allowed = ", ".join(map(str, sorted(os.sched_getaffinity(0))))
        return (
            f"the cycle is not pinned to CPU {cpu}, which this process may not use; choose one of {allowed}, "
            "or widen the process's cpuset"
        )
    return None


def _lock_memory() -> str | None:
    # Under a finite limit, locking future pages would make some later allocation fail in mid-move.
    unlimited = resource.getrlimit(resource.RLIMIT_MEMLOCK)[0] == resource.RLIM_INFINITY
    if (unlimited or has_capability(CAP_IPC_LOCK)) and _LIBC.mlockall(_MCL_CURRENT | _MCL_FUTURE) == 0:
        return None
    return (
        "memory is not locked, so a page fault can delay the cycle; add the line 'USER - memlock unlimited' "
        f"to {_LIMITS_FILE} and log in again, or give a container --cap-add IPC_LOCK --ulimit memlock=-1"
    )
