"""Running a piece of work in a process of its own, for its time and its peak memory."""

import multiprocessing
import os
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple


class Cost(NamedTuple):
    """What the process took. Imports are included."""

    seconds: float
    peak_mb: float
    cpu_s: float
    """With that of the processes that it waited for. Other work on the machine hardly changes it."""


def cost_of(work: Callable[..., object], *arguments: object, cores: slice = slice(None)) -> Cost:
    """Run it on these of the cores that this process may use. Linux only."""
    allowed = sorted(os.sched_getaffinity(0))[cores]
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_measured, work, arguments, allowed).result()


def _measured(work: Callable[..., object], arguments: tuple[object, ...], cores: list[int]) -> Cost:
    os.sched_setaffinity(0, cores)
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # Ray Tune prints banners.
    start = time.perf_counter()
    work(*arguments)
    # Not `ru_maxrss`, which a new process inherits from its parent.
    peak_kb = Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]
    return Cost(time.perf_counter() - start, int(peak_kb) * 1024 / 1e6, sum(os.times()[:4]))
