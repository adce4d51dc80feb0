"""Worker processes on this machine, from joblib's pool. Threads would mostly wait for Python's lock."""

import os
import signal
import threading
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Future
from typing import TypeVar

import psutil
from joblib import cpu_count
from joblib.externals.loky import ProcessPoolExecutor

from neurofold._internal.private_names import let_worker_grow

T = TypeVar("T")
MAX_PROCESSES = 4
"""More would need Ray's watch on memory."""
MAX_GROWTH_BYTES = 1 << 30


def usual_processes() -> int:
    """How many processes work at once unless the user says otherwise, this one included."""
    return min(cpu_count(), MAX_PROCESSES)


def thread_variables(threads: int) -> dict[str, str]:
    """The environment in which numerical libraries start with so many threads."""
    return {f"{name}_NUM_THREADS": str(threads) for name in ("OMP", "OPENBLAS", "MKL")}


class Pool:
    """Processes that start with the first call, and end with `close` or with this process."""

    def __init__(self, processes: int, threads: int = 1, prepare: Callable[[], None] | None = None) -> None:
        self.processes, self.threads, self._prepare = processes, threads, prepare
        self._executor: ProcessPoolExecutor | None = None
        self._changing = threading.Lock()

    @property
    def started(self) -> bool:
        """Whether the seconds that its processes take to start have been spent."""
        return self._executor is not None

    def submit(self, function: Callable[..., T], *arguments: object) -> Future[T]:
        """Begin a call. If a process is killed, the calls under way raise BrokenExecutor; later ones work."""
        with self._changing:
            self._executor = self._executor or self._start()
            try:
                return self._executor.submit(function, *arguments)
            except BrokenExecutor:
                self._executor = self._start()
                return self._executor.submit(function, *arguments)

    def close(self) -> None:
        """End the processes, whatever they are doing."""
        with self._changing:
            if self._executor:
                self._executor.shutdown(kill_workers=True)
            self._executor = None

    def _start(self) -> ProcessPoolExecutor:
        return ProcessPoolExecutor(
            self.processes,
            initializer=_begin,
            initargs=(os.getpid(), self._prepare),
            env=thread_variables(self.threads),
        )


def _begin(parent_pid: int, prepare: Callable[[], None] | None) -> None:
    def end_with_the_parent() -> None:
        psutil.Process(parent_pid).wait()
        os._exit(0)

    threading.Thread(target=end_with_the_parent, daemon=True).start()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent decides what Ctrl-C ends.
    let_worker_grow(MAX_GROWTH_BYTES)
    if prepare:
        prepare()
