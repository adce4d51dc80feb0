"""When a fast path applies, and how it shares its work among torch's threads."""

import ctypes
import os
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np
import torch
from threadpoolctl import ThreadpoolController
from torch import Tensor

from neurofold._internal.private_names import torch_library_path
from neurofold.study.code import fast_paths_enabled

T = TypeVar("T")
MIN_VALUES = 1 << 12
"""Below this, calling into Python costs more than it saves."""
_MEMBER = ctypes.CFUNCTYPE(None, ctypes.c_void_p)


def applies(x: Tensor) -> bool:
    """Whether to leave torch's own path. GPUs, other precisions, tracing and small inputs stay on it."""
    return (
        x.device.type == "cpu"
        and x.dtype == torch.float32
        and x.dim() == 3
        and x.numel() >= MIN_VALUES
        and fast_paths_enabled()
        and not (torch.jit.is_tracing() or torch.compiler.is_compiling())
    )


def by_time(x: Tensor) -> np.ndarray:
    """(batch, channels, length) as (batch, length, channels). Fast layers store it so, and need no copy."""
    return x.detach().mT.contiguous().numpy()


def as_tensor(values: np.ndarray) -> Tensor:
    """The inverse of `by_time`. It is no view to torch, so later layers may change it in place."""
    return torch.from_numpy(values.swapaxes(1, 2))


def in_parallel(work: Callable[[slice], T], examples: int) -> list[T]:
    """Give each thread a run of the batch. BLAS gets one thread, as its matrices are too small to share."""
    threads = min(torch.get_num_threads(), examples)
    runs = [slice(*ends) for ends in pairwise(examples * i // threads for i in range(threads + 1))]
    with _blas().limit(limits=1):
        if threads == 1:
            return [work(runs[0])]
        if _openmp():
            return _in_team(work, runs)
        others = [_pool(os.getpid(), threads - 1).submit(work, run) for run in runs[1:]]
        return [work(runs[0]), *(other.result() for other in others)]


def _in_team(work: Callable[[slice], T], runs: list[slice]) -> list[T]:
    """On torch's own threads. They spin after each operation, and would keep others off the cores."""
    waiting, results, errors = deque(enumerate(runs)), dict[int, T](), list[BaseException]()

    def member(_: object) -> None:
        try:
            while run := _next(waiting):  # A team may be smaller than was asked for.
                results[run[0]] = work(run[1])
        except BaseException as error:  # It cannot pass through C.
            errors.append(error)

    _openmp()(_MEMBER(member), None, torch.get_num_threads(), 0)
    if errors:
        raise errors[0]
    return [results[number] for number in range(len(runs))]


def _next(waiting: deque[T]) -> T | None:
    try:
        return waiting.popleft()
    except IndexError:
        return None


@cache
def _openmp() -> Any:
    """The function that starts a team in the OpenMP library that torch is linked to, if it has one."""
    start = getattr(ctypes.CDLL(torch_library_path()), "GOMP_parallel", None)
    if start:
        start.argtypes, start.restype = (_MEMBER, ctypes.c_void_p, ctypes.c_uint, ctypes.c_uint), None
    return start


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(internal_api="openblas")


@cache
def _pool(process: int, threads: int) -> ThreadPoolExecutor:
    """A forked process has none of its parent's threads, so it gets a pool of its own."""
    return ThreadPoolExecutor(threads)
