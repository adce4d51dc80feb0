"""Settings of a whole process. Lasting ones are made only in our own: the command, and its workers."""

import atexit
import ctypes
import gc
import logging
import os
import platform
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

TRIM_THRESHOLD, MMAP_THRESHOLD = -1, -3
"""The numbers of glibc's settings."""
USUAL_BYTES, EAGER_BYTES = 32 << 20, 2 << 20
"""Left alone, glibc comes to serve blocks up to the first from its heap, and to keep twice as much free."""
_claimed = False


def claim_process() -> None:
    """Say that this process runs nothing but neurofold, so that its collector and allocator may be set."""
    global _claimed
    if not _claimed:
        _claimed = True
        # Else the collector spends seconds on our libraries' objects, as they are imported and at the exit.
        gc.set_threshold(100_000, 20, 100)
        atexit.register(gc.freeze)


@contextmanager
def environment(variables: Mapping[str, str]) -> Iterator[None]:
    """Set these variables for a while."""
    before = {name: os.environ[name] for name in variables if name in os.environ}
    os.environ.update(variables)
    try:
        yield
    finally:
        for name in variables.keys() - before.keys():
            os.environ.pop(name, None)
        os.environ.update(before)


@contextmanager
def log_level(name: str, level: int) -> Iterator[None]:
    """Give a library's logger this level for a while."""
    logger = logging.getLogger(name)
    before = logger.level
    logger.setLevel(level)
    try:
        yield
    finally:
        logger.setLevel(before)


def unless_set(defaults: Mapping[str, str]) -> dict[str, str]:
    """Those of these variables that the environment lacks."""
    return {name: value for name, value in defaults.items() if name not in os.environ}


@contextmanager
def torch_state_kept() -> Iterator[None]:
    """Give another program back its torch's threads and random state, if torch has been loaded."""
    torch = sys.modules.get("torch")
    if _claimed or torch is None:
        yield
        return
    threads, gpus = torch.get_num_threads(), torch.cuda.device_count() if torch.cuda.is_available() else 0
    try:
        with torch.random.fork_rng(range(gpus)):
            yield
    finally:
        torch.set_num_threads(threads)


@contextmanager
def memory_kept() -> Iterator[None]:
    """For training. Else glibc returns a step's activations to the system, which clears them for the next."""
    with _allocator(heap_up_to=USUAL_BYTES, keep_free=2**31 - 1):
        yield


@contextmanager
def memory_returned() -> Iterator[None]:
    """For tables of millions of rows.

    glibc's heap seldom shrinks, and the largest arrays lie elsewhere. So the peak of work that needs both
    would be their sum, even if it never needs both at once.
    """
    with _allocator(heap_up_to=EAGER_BYTES, keep_free=2 * USUAL_BYTES):
        yield


@contextmanager
def _allocator(heap_up_to: int, keep_free: int) -> Iterator[None]:
    """Only in our own process, since glibc cannot be asked for the settings that it had."""
    if not _claimed or platform.libc_ver()[0] != "glibc":
        yield
        return
    libc = ctypes.CDLL(None)
    libc.mallopt(MMAP_THRESHOLD, heap_up_to)
    libc.mallopt(TRIM_THRESHOLD, keep_free)
    libc.malloc_trim(0)
    try:
        yield
    finally:
        libc.mallopt(MMAP_THRESHOLD, USUAL_BYTES)
        libc.mallopt(TRIM_THRESHOLD, 2 * USUAL_BYTES)
        libc.malloc_trim(0)
