"""Copies of this process that share a list of work. Threads on small arrays mostly wait for Python's lock.

A copy hands nothing back, so the work must leave its result in the workspace, as on Ray. Whatever a copy does
not finish is done again here, where its fault is raised.
"""

import mmap
import os
import signal
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

UNSAFE = {"torch", "ray", "s3fs"}
"""Their threads and connections do not survive a fork."""
PATIENCE_S, PATIENCE = 5, 3
"""A copy may have inherited a held lock. It gets these seconds, and so many times the longest item's."""
MANY = 16
"""With so many items for each process, the first is done before any copy is made. The copies then inherit
all that it imported and compiled."""
FREE, TAKEN, DONE = range(3)
_permitted = False
_chores: list[Callable[[], object]] = []


def permit() -> None:
    """Say that this process is ours. Another program's may hold anything."""
    global _permitted
    _permitted = True


def can_fork() -> bool:
    """Whether it is safe now."""
    return _permitted and sys.platform == "linux" and UNSAFE.isdisjoint(sys.modules)


@contextmanager
def meanwhile(chore: Callable[[], object]) -> Iterator[None]:
    """If work is shared within this, this process first does the chore, while its copies begin.

    The chore only does early what would be done later anyway. It may be left out, or fail unseen.
    """
    _chores.append(chore)
    try:
        yield
    finally:
        with suppress(ValueError):
            _chores.remove(chore)


def share(work: Callable[[int], object], count: int, workers: int, goes_on: Callable[[int], bool]) -> int:
    """Work through the numbers below `count`, and give how many of the first are done.

    `goes_on` hears how many are finished. Once it says no, no more are begun.
    """
    states, longest_s, parent = mmap.mmap(-1, count + 1), 0.0, os.getpid()

    def take() -> int | None:
        """Two processes may take the same number, which only wastes time."""
        if states[count] != FREE or (number := states.find(bytes([FREE]), 0, count)) < 0:
            return None
        states[number] = TAKEN
        return number

    def do(number: int) -> None:
        nonlocal longest_s
        start = time.monotonic()
        work(number)
        states[number], longest_s = DONE, max(longest_s, time.monotonic() - start)

    def report() -> None:
        if not goes_on(states[:count].count(DONE)):
            states[count] = DONE

    def assist() -> None:
        while os.getppid() == parent and (number := take()) is not None:
            do(number)

    if count >= MANY * workers:
        do(0)
        report()
    helping, patience_s = copies(assist, min(workers, count) - 1), 0.0
    try:
        while helping and _chores:
            with suppress(Exception):
                _chores.pop()()
        while (number := take()) is not None:
            do(number)
            report()
        patience_s = PATIENCE_S + PATIENCE * longest_s
    finally:
        end(helping, patience_s)
    begun = len(states[:count].rstrip(bytes([FREE])))
    for number in range(begun):
        if states[number] != DONE:
            do(number)
    report()
    return begun


def copies(work: Callable[[], object], count: int) -> list[int]:
    """The ids of processes that each do this and exit. They are fewer if there is no memory for more."""
    started = []
    for _ in range(count):
        with suppress(OSError):
            if pid := os.fork():
                started.append(pid)
                continue
            try:
                work()
            finally:
                os._exit(0)
    return started


def end(pids: list[int], patience_s: float) -> None:
    """Wait so long for these copies, and kill those that are left."""
    deadline = time.monotonic() + patience_s
    try:
        while pids and time.monotonic() < deadline:
            time.sleep(0.005)
            pids = [pid for pid in pids if not os.waitpid(pid, os.WNOHANG)[0]]
    finally:
        for pid in pids:
            with suppress(ProcessLookupError, ChildProcessError):
                os.kill(pid, signal.SIGKILL)
                os.waitpid(pid, 0)
