"""Spreads simulations over cores."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, Executor, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager

from orc_description.errors import RunError


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def workers(count: int) -> Iterator[Executor]:
    """They are forked, so compile the kernels first. None outlives this process, however it ends."""
    context = multiprocessing.get_context("fork")
    pool = ProcessPoolExecutor(count, context, _follow_parent) if count > 1 else ThreadPoolExecutor(1)
    try:
        pool.submit(int).result()  # forks now, before a database is open
        yield pool
    except BrokenExecutor:
        raise RunError("a simulation's process died; run the same command again to resume") from None
    finally:
        pool.shutdown(cancel_futures=True)


def _follow_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle

    def wait() -> None:
        parent = multiprocessing.parent_process()
        assert parent is not None
        parent.join()
        os._exit(1)

    threading.Thread(target=wait, daemon=True).start()
