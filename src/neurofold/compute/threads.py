"""Short work in this process's threads, where starting Ray would cost more than it saves."""

import os
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import copy_context
from typing import TypeVar

from neurofold.study.schema import Compute

T = TypeVar("T")
MAX_THREADS = 4
"""More would only queue for Python's lock."""
TRIAL_S, LONG_S = 5, 120
"""Once work has run for the first, it is given up if what remains would take the second."""


def starts_locally(compute: Compute) -> bool:
    """Whether work may begin in threads. A cluster that the user named always gets it."""
    return compute.backend == "auto" and not os.environ.get("RAY_ADDRESS")


def cores() -> int:
    """Those that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def while_short(function: Callable[[T], object], items: Sequence[T], done: Callable[[int], None]) -> int:
    """Call a function on the items in order, until the rest proves long. Gives how many were done."""
    from threadpoolctl import threadpool_limits

    threads, start, begun, finished = min(cores(), MAX_THREADS), time.monotonic(), 0, 0
    running: set[Future[object]] = set()
    long = False
    with threadpool_limits(1), _switching_often(), ThreadPoolExecutor(threads) as pool:
        while running or (begun < len(items) and not long):
            while begun < len(items) and len(running) < threads and not long:
                running.add(pool.submit(copy_context().run, function, items[begun]))
                begun += 1
            ended, running = wait(running, return_when=FIRST_COMPLETED)
            for future in ended:
                future.result()
            done(finished := finished + len(ended))
            elapsed_s = time.monotonic() - start
            long = long or (elapsed_s > TRIAL_S and elapsed_s * (len(items) - begun) / begun > LONG_S)
    return finished


@contextmanager
def _switching_often() -> Iterator[None]:
    """After each read or array operation, a thread would otherwise wait up to 5 ms for Python's lock."""
    usual_s = sys.getswitchinterval()
    sys.setswitchinterval(2e-4)
    try:
        yield
    finally:
        sys.setswitchinterval(usual_s)
