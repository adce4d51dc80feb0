"""Measuring batch normalisation's statistics anew, for the weights as they are.

Its running means trail the weights by ten steps, which in a small cohort is many epochs, and they are
gathered under dropout, which a prediction does not have. Either makes the validation loss mislead.
"""

from collections.abc import Iterable

import torch
from torch import nn

from neurofold.training.loop import Batch, Loss, autocast, on_device

EXAMPLES = 512


def remeasure(network: nn.Module, batches: Iterable[Batch], loss: Loss, device: torch.device) -> None:
    """Set the statistics to their mean over the first training batches, without dropout."""
    layers = [one for one in network.modules() if isinstance(one, nn.BatchNorm1d | nn.BatchNorm2d)]
    if not layers:
        return
    # A fused layer applies its own dropout whenever it measures.
    kept = [
        {key: value for key, value in vars(one).items() if key in ("momentum", "dropout")} for one in layers
    ]
    network.eval()
    for layer, settings in zip(layers, kept, strict=True):
        layer.reset_running_stats()
        vars(layer).update(dict.fromkeys(settings, 0), momentum=None, training=True)
    seen = 0
    with torch.no_grad(), autocast(device):
        for batch in batches:
            loss(network, *(on_device(values, device) for values in batch))
            if (seen := seen + len(batch.labels)) >= EXAMPLES:
                break
    for layer, settings in zip(layers, kept, strict=True):
        vars(layer).update(settings, training=False)
