"""Work that nothing waits for until the end of a run, done meanwhile in a process of its own."""

import gc
import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import partial
from tempfile import TemporaryFile

from neurofold.compute import forks

PATIENCE_S = 60
"""The process gives way to all others, so on a busy machine the end of a run waits no longer than this."""
End = Callable[[float], None]
"""Waits up to so many seconds for a process, and then kills it."""

_WAITING: ContextVar[list[tuple[End, Callable[[], object]]] | None] = ContextVar("background", default=None)


@contextmanager
def overlapping() -> Iterator[None]:
    """Within this, `defer` need not wait. All that was deferred is done when any such block ends."""
    outer = _WAITING.get()
    waiting = [] if outer is None else outer
    token = _WAITING.set(waiting)
    try:
        yield
        while waiting:
            end, work = waiting.pop(0)
            end(PATIENCE_S)
            work()
    finally:
        _WAITING.reset(token)
        while waiting:
            waiting.pop()[0](0)


def defer(work: Callable[[], object], without: Sequence[str] = ()) -> None:
    """Call work that keeps its result in the workspace: in the background, and here again at the end.

    The second call finds that result. If the first failed, it does the work, or raises the fault.
    In the background, the packages in `without` seem absent, so that no library loads them just in case.
    """
    first = partial(_without, without, work)
    if (waiting := _WAITING.get()) is None:
        work()
    elif forks.can_fork():  # A copy has imported much of what it needs.
        waiting.append((partial(forks.end, forks.copies(partial(_in_background, first), 1)), work))
    else:
        waiting.append((partial(_end, _started(first)), work))


def _without(packages: Sequence[str], work: Callable[[], object]) -> None:
    for name in packages:
        sys.modules.setdefault(name, None)  # type: ignore[arg-type]
    work()


def _started(work: Callable[[], object]) -> subprocess.Popen[bytes]:
    with TemporaryFile() as file:
        pickle.dump(work, file)
        file.seek(0)
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
        silent = subprocess.DEVNULL
        return subprocess.Popen(
            [sys.executable, "-P", "-m", __name__], stdin=file, stdout=silent, stderr=silent, env=environment
        )


def _end(process: subprocess.Popen[bytes], patience_s: float) -> None:
    try:
        with suppress(subprocess.TimeoutExpired):
            process.wait(patience_s)
    finally:
        process.kill()
        process.wait()


def _in_background(work: Callable[[], object]) -> None:
    gc.disable()
    for stream in 1, 2:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
    if hasattr(os, "nice"):
        os.nice(10)
    work()


if __name__ == "__main__":
    _in_background(lambda: pickle.load(sys.stdin.buffer)())
    os._exit(0)
