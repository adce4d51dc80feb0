"""Making the C library give large arrays back to the system once they are freed."""

import ctypes
import platform
from collections.abc import Iterator
from contextlib import contextmanager

M_TRIM_THRESHOLD, M_MMAP_THRESHOLD = -1, -3
EAGER_BYTES, USUAL_BYTES = 2 << 20, 32 << 20


@contextmanager
def returning_memory() -> Iterator[None]:
    """For work on tables of millions of rows. It does nothing where the C library is not GNU's.

    That one serves arrays of up to 32 MiB from a heap that seldom shrinks, and larger ones from elsewhere. So
    the peak of work that needs both is their sum, even if it never needs both at once.
    """
    if platform.libc_ver()[0] != "glibc":
        yield
        return
    library = ctypes.CDLL(None)
    library.mallopt(M_TRIM_THRESHOLD, 2 * USUAL_BYTES)
    library.mallopt(M_MMAP_THRESHOLD, EAGER_BYTES)
    library.malloc_trim(0)
    try:
        yield
    finally:
        library.mallopt(M_MMAP_THRESHOLD, USUAL_BYTES)
