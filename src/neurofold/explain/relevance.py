"""What each point of an example adds to a class, for any network."""

import numpy as np
import torch

from neurofold.explain.activation import BATCH, activation_maps, evidence, has_maps
from neurofold.models.base import Network
from neurofold.models.networks.bags import BagNetwork


def relevance(
    network: Network, x: np.ndarray, labels: np.ndarray, reference: np.ndarray
) -> tuple[np.ndarray, str]:
    """(examples, samples) for one class of each example, against the classes' mean; and the method's name.

    It is the class activation map where there is one, and else the gradient times the example's difference
    from `reference`, a typical example.
    """
    if isinstance(network, BagNetwork):
        network = network.for_singles()
    if has_maps(network):
        return evidence(activation_maps(network, x), labels), "class activation map"
    network.eval()
    gradients = []
    for start in range(0, len(x), BATCH):
        batch = torch.tensor(x[start : start + BATCH], requires_grad=True)
        logits = network(batch)
        lead = logits[range(len(batch)), labels[start : start + BATCH].tolist()] - logits.mean(dim=1)
        gradients.append(torch.autograd.grad(lead.sum(), batch)[0].numpy())
    return (np.concatenate(gradients) * (x - reference)).sum(axis=1), "gradient times input"
