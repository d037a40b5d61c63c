import os
import time
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest

from orc_description.errors import InputError
from orc_hardware import realtime
from orc_hardware.realtime import CycleTimer, enter_realtime


def run_on_a_scripted_clock(monkeypatch, work, wake_delay=0):
    """The start times of the cycles in us, and which were overruns."""
    clock = SimpleNamespace(now=10**9, CLOCK_MONOTONIC=1, monotonic_ns=lambda: clock.now)

    def sleep(_clock, _flags, until, _rest):
        clock.now = until._obj.seconds * 10**9 + until._obj.nanoseconds + 1000 * wake_delay

    monkeypatch.setattr(realtime, "time", clock)
    monkeypatch.setattr(realtime, "_LIBC", SimpleNamespace(clock_nanosleep=sleep, prctl=lambda *_: 0))
    timer, starts, overruns = CycleTimer(0.001), [], []
    for duration in work:
        overruns.append(timer.wait())
        starts.append((clock.now - 10**9) // 1000)
        clock.now += 1000 * duration
    return starts, overruns, timer.timing()


def test_lateness_does_not_accumulate(monkeypatch):
    starts, overruns, timing = run_on_a_scripted_clock(monkeypatch, [200] * 4, wake_delay=70)
    assert starts == [0, 1070, 2070, 3070]
    assert not any(overruns)
    assert (timing.jitter_median, timing.jitter_max, timing.work_median) == pytest.approx((0, 70e-6, 200e-6))


def test_missed_deadlines_are_reported_and_not_made_up(monkeypatch):
    starts, overruns, timing = run_on_a_scripted_clock(monkeypatch, [100, 3500, 100, 100, 100])
    assert starts == [0, 1000, 4500, 5000, 6000]
    assert overruns == [False, False, True, False, False]
    assert (timing.cycles, timing.overruns, timing.missed) == (5, 1, 2)


def test_no_cycle_starts_early_on_the_real_clock():
    timer, start = CycleTimer(0.001), time.monotonic()
    for number in range(20):
        timer.wait()
        assert time.monotonic() - start >= 0.001 * number


def test_only_the_calling_thread_is_pinned():
    allowed = os.sched_getaffinity(0)
    with ThreadPoolExecutor(1) as thread:
        result = thread.submit(lambda: (enter_realtime(cpu=max(allowed)), os.sched_getaffinity(0))).result()
    assert result == ([], {max(allowed)})
    assert os.sched_getaffinity(0) == allowed


def test_what_is_not_allowed_gets_a_warning_with_the_remedy(monkeypatch):
    def refuse(*_):
        raise PermissionError(1, "Operation not permitted")

    monkeypatch.setattr(os, "sched_setscheduler", refuse)
    monkeypatch.setattr(realtime, "_LIBC", SimpleNamespace(mlockall=lambda _: -1))
    priority, cpu, memory = enter_realtime(80, 4000, lock_memory=True)
    assert "rtprio 99" in priority
    assert "choose one of" in cpu
    assert "memlock unlimited" in memory


@pytest.mark.parametrize(
    "call", [lambda: CycleTimer(0), lambda: CycleTimer(float("nan")), lambda: enter_realtime(100)]
)
def test_bad_values_are_refused(call):
    with pytest.raises(InputError):
        call()
