"""Class activation maps (Zhou et al., 2016), for any network with `feature_maps` under a linear head."""

import numpy as np
import torch
from torch import nn

from neurofold.models.base import Network

BATCH = 64


def has_maps(network: Network) -> bool:
    """Whether the functions here can explain this network."""
    return hasattr(network, "feature_maps") and isinstance(getattr(network, "head", None), nn.Linear)


def feature_maps(network: Network, x: np.ndarray) -> np.ndarray:
    """(examples, filters, positions) of examples (examples, channels, samples), on the CPU."""
    network.eval()
    with torch.inference_mode():
        batches = torch.tensor(x, dtype=torch.float32).split(BATCH)
        return torch.cat([network.feature_maps(batch) for batch in batches]).numpy()  # type: ignore[operator]


def activation_maps(network: Network, x: np.ndarray, *, stretch: bool = True) -> np.ndarray:
    """(examples, classes, samples): what each place adds to each class's logit.

    The head may read the feature maps' means or all their positions. Either way, the mean of a map that is
    not stretched to the input's length, plus the head's bias, is the logit.
    """
    maps = torch.from_numpy(feature_maps(network, x))
    _, filters, positions = maps.shape
    assert isinstance(network.head, nn.Linear)
    weights = network.head.weight.detach().unflatten(1, (filters, -1))
    weights = weights.expand(-1, -1, positions) * weights.shape[-1]
    result = torch.einsum("efp,cfp->ecp", maps, weights)
    return (nn.functional.interpolate(result, x.shape[-1], mode="linear") if stretch else result).numpy()


def evidence(maps: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """(examples, samples): each example's map of one class, less the mean of all classes' maps.

    What a place adds to every logit alike changes no probability, so training leaves that part arbitrary.
    """
    return maps[np.arange(len(maps)), labels] - maps.mean(axis=1)


def salient(maps: np.ndarray, percentile: float = 80) -> np.ndarray:
    """Which places of (..., samples) lie above this percentile of their own map."""
    return maps > np.percentile(maps, percentile, axis=-1, keepdims=True)
