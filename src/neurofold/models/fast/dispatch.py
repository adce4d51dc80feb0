"""When a fast path applies, and how it shares its work among torch's threads."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from itertools import pairwise
from typing import TypeVar

import numpy as np
import torch
from threadpoolctl import ThreadpoolController
from torch import Tensor

T = TypeVar("T")
SWITCH = "NEUROFOLD_FAST_PATHS"
MIN_VALUES = 1 << 12
"""Below this, calling into Python costs more than it saves."""


def applies(x: Tensor) -> bool:
    """Whether to leave torch's own path. GPUs, other precisions, tracing and small inputs stay on it."""
    return (
        x.device.type == "cpu"
        and x.dtype == torch.float32
        and x.dim() == 3
        and x.numel() >= MIN_VALUES
        and os.environ.get(SWITCH) != "0"
        and not (torch.is_autocast_enabled("cpu") or torch.jit.is_tracing() or torch.compiler.is_compiling())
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
        others = [_pool(os.getpid(), threads - 1).submit(work, run) for run in runs[1:]]
        return [work(runs[0]), *(other.result() for other in others)]


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(internal_api="openblas")


@cache
def _pool(process: int, threads: int) -> ThreadPoolExecutor:
    """A forked process has none of its parent's threads, so it gets a pool of its own."""
    return ThreadPoolExecutor(threads)
