"""Short work in this process's threads or copies, where starting Ray would cost more than it saves."""

import gc
import os
import pickle
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import copy_context
from pathlib import Path
from tempfile import NamedTemporaryFile, TemporaryDirectory
from typing import TypeVar

from neurofold.compute import forks
from neurofold.study.schema import Compute

T = TypeVar("T")
R = TypeVar("R")
MAX_THREADS = 4
"""More threads would only queue for Python's lock, and more copies would need Ray's watch on memory."""
TRIAL_S, LONG_S = 20, 120
"""Once work has run for the first, it is given up if what remains would take the second. A shorter trial
would take imports and first compiling for the pace of the work."""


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
    with threadpool_limits(1), _sharing_python(), ThreadPoolExecutor(threads) as pool:
        while running or (begun < len(items) and not long):
            while begun < len(items) and len(running) < threads and not long:
                running.add(pool.submit(copy_context().run, function, items[begun]))
                begun += 1
            ended, running = wait(running, return_when=FIRST_COMPLETED)
            for future in ended:
                future.result()
            gc.collect(1)
            done(finished := finished + len(ended))
            long = long or _proves_long(start, begun, len(items))
    return finished


def store_while_short(
    function: Callable[[T], object], items: Sequence[T], done: Callable[[int], None]
) -> int:
    """The same for a function that leaves its result in the workspace, which other processes can share in."""
    if not forks.can_fork():
        return while_short(function, items, done)
    from threadpoolctl import threadpool_limits

    start = time.monotonic()

    def goes_on(finished: int) -> bool:
        done(finished)
        return not _proves_long(start, max(finished, 1), len(items))

    with threadpool_limits(1):
        return forks.share(lambda n: function(items[n]), len(items), min(cores(), MAX_THREADS), goes_on)


def _proves_long(start: float, begun: int, count: int) -> bool:
    elapsed_s = time.monotonic() - start
    return elapsed_s > TRIAL_S and elapsed_s * (count - begun) / begun > LONG_S


def together(calls: Sequence[Callable[[], R]]) -> list[R]:
    """What each call gives. Copies of this process help where they can; threads would gain nothing."""
    if not forks.can_fork():
        return [call() for call in calls]
    from threadpoolctl import threadpool_limits

    with TemporaryDirectory(prefix="neurofold-") as folder, threadpool_limits(1):
        files = [Path(folder, str(number)) for number in range(len(calls))]

        def keep(number: int) -> None:
            with NamedTemporaryFile(dir=folder, delete=False) as draft:
                pickle.dump(calls[number](), draft)
            Path(draft.name).replace(files[number])

        forks.share(keep, len(calls), min(cores(), MAX_THREADS), lambda finished: True)
        return [pickle.loads(file.read_bytes()) for file in files]


@contextmanager
def _sharing_python() -> Iterator[None]:
    """Threads take turns quickly, and leave collecting garbage to the caller.

    After each read or array operation, a thread would otherwise wait up to 5 ms for Python's lock. And before
    Python 3.11.8, a collection within `ast.parse`, which reads a .npy file's header, can break another's.
    """
    usual_s, collecting = sys.getswitchinterval(), gc.isenabled()
    sys.setswitchinterval(2e-4)
    gc.disable()
    try:
        yield
    finally:
        sys.setswitchinterval(usual_s)
        if collecting:
            gc.enable()
