"""The ways in which a user speeds up a torch network within minutes. The fastest of them is the baseline."""

import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import product

import torch
from torch import Tensor, nn

from benchmarks.measure import Bench, seconds
from neurofold.training.loop import has_bfloat16

REPEAT_S = 4


@dataclass(frozen=True)
class Form:
    """Call it on a network to get one that runs so, with the same parameters."""

    bfloat16: bool = False
    channels_last: bool = False
    compiled: bool = False

    def __str__(self) -> str:
        words = ["torch.compile" if self.compiled else "eager", "bfloat16" if self.bfloat16 else "float32"]
        if self.channels_last:
            words.append("channels last")
        return ", ".join(words)

    def __call__(self, network: nn.Module) -> nn.Module:
        for layer in network.modules():
            if hasattr(layer, "channels_last"):
                layer.channels_last = self.channels_last
        network = _Autocast(network) if self.bfloat16 else network
        return torch.compile(network, dynamic=False) if self.compiled else network


class _Autocast(nn.Module):
    def __init__(self, network: nn.Module) -> None:
        super().__init__()
        self.network = network

    def forward(self, x: Tensor) -> Tensor:
        with torch.autocast("cpu", torch.bfloat16):
            return self.network(x).float()


def fastest(
    bench: Bench, trial: Callable[[Form], object], *, layouts: bool = True
) -> tuple[Form, dict[str, float]]:
    """The best form, and each one's time for the trial: a small part of the work, in batches of its size.

    Compiling takes minutes, which are not counted. So it is tried only in the better precision, and with the
    channels last, from which it gains most. Without instructions for it, bfloat16 is far slower.
    """
    precisions = (False, True) if has_bfloat16() else (False,)
    orders = (False, True) if layouts else (False,)
    forms = [Form(*options) for options in product(precisions, orders)]
    times = _timed(bench, trial, forms)
    if not bench.quick:
        times |= _timed(bench, trial, [Form(min(times, key=times.__getitem__).bfloat16, layouts, True)])
    return min(times, key=times.__getitem__), {str(form): time for form, time in times.items()}


def _timed(bench: Bench, trial: Callable[[Form], object], forms: list[Form]) -> dict[Form, float]:
    """Those that run. Short trials are repeated, or noise would choose a slow baseline."""
    first = {}
    for form in forms:
        try:
            trial(form)
        except RuntimeError as error:  # There may be no C++ compiler, or no such operation in bfloat16.
            if form == Form():
                raise
            print(f"{form} does not run here: {str(error).splitlines()[0]}", file=sys.stderr)
        else:
            first[form] = seconds(partial(trial, form))
    rounds = min(int(REPEAT_S / sum(first.values())), 8) if first else 0
    if bench.quick or not rounds:
        return first
    again = bench.race(*(partial(trial, form) for form in first), rounds=rounds)
    return {form: min(time, other) for (form, time), other in zip(first.items(), again, strict=True)}
