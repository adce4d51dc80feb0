"""Work that nothing waits for until the end of a run, done meanwhile in a process of its own."""

import gc
import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from tempfile import TemporaryFile

_WAITING: ContextVar[list[tuple[subprocess.Popen[bytes], Callable[[], object]]] | None] = ContextVar(
    "background", default=None
)


@contextmanager
def overlapping() -> Iterator[None]:
    """Within this, `defer` need not wait. All that was deferred is done when any such block ends."""
    outer = _WAITING.get()
    waiting = [] if outer is None else outer
    token = _WAITING.set(waiting)
    try:
        yield
        while waiting:
            waiting[0][0].wait()
            waiting.pop(0)[1]()
    finally:
        _WAITING.reset(token)
        while waiting:
            process = waiting.pop()[0]
            process.kill()
            process.wait()


def defer(work: Callable[[], object]) -> None:
    """Call work that keeps its result in the workspace: in the background, and here again at the end.

    The second call finds that result. If the first failed, it does the work, or raises the fault.
    """
    if (waiting := _WAITING.get()) is None:
        work()
        return
    with TemporaryFile() as file:
        pickle.dump(work, file)
        file.seek(0)
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
        silent = subprocess.DEVNULL
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__], stdin=file, stdout=silent, stderr=silent, env=environment
        )
    waiting.append((process, work))


if __name__ == "__main__":
    gc.disable()
    if hasattr(os, "nice"):
        os.nice(10)
    pickle.load(sys.stdin.buffer)()
    os._exit(0)
