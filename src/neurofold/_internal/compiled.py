"""Hot loops, compiled by Numba for whichever instructions this CPU has. No C compiler is needed."""

from collections.abc import Callable
from functools import cache
from typing import Any

from numba import njit

from neurofold._internal.hashing import hash_of
from neurofold._internal.private_names import NUMBA_WITHOUT_REFERENCE_COUNTS
from neurofold._internal.source import reached

Kernel = Callable[..., Any]


def compiled(function: Kernel, **options: Any) -> Kernel:
    """The function as machine code, kept on disk for the next process wherever a folder can be written."""
    # Numba names its files after the function, and would miss an edit of another module that this one calls.
    function.__qualname__ += f"_{_digest_of(function.__module__)}"
    options |= {"nogil": True, "error_model": "numpy"}
    try:
        return njit(cache=True, **options)(function)
    except RuntimeError:
        return njit(**options)(function)


@cache
def _digest_of(module: str) -> str:
    """Of a module's code and of all that it imports."""
    return hash_of({name: one.digest for name, one in reached({module})[0].items()})[:12]


def compiled_sums(function: Kernel) -> Kernel:
    """The same, with leave to reorder additions, without which a sum cannot use vector instructions."""
    return compiled(function, fastmath={"reassoc"})


def inner(function: Kernel) -> Kernel:
    """A part that Python never calls. It counts no references, so it must not make or return arrays."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, **NUMBA_WITHOUT_REFERENCE_COUNTS}
    return njit(function, error_model="numpy", **options)
