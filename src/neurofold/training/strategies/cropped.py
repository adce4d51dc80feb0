"""Cropped training: each crop of a segment is an example, and all of them share one pass."""

import pandas as pd
import torch
from torch import Tensor, nn

from neurofold.data.preprocessing.axes import rate_of
from neurofold.data.preprocessing.examples import Examples
from neurofold.evaluation.pooling import probability_columns
from neurofold.models.base import Network
from neurofold.models.networks.cropped import Cropped
from neurofold.models.options.cropped import CroppedModel
from neurofold.training.loop import autocast, loading, on_device
from neurofold.training.strategies.plain import Plain


def vote_columns(classes: int) -> list[str]:
    """The columns that count a segment's crops by the class they were given."""
    return [f"crops_{i}" for i in range(classes)]


class CroppedTraining(Plain):
    """The loss is the mean of the crops' cross-entropies, and the prediction that of their probabilities."""

    def loss(self, network: nn.Module, x: Tensor, labels: Tensor, sample_weight: Tensor) -> Tensor:
        if not isinstance(self.study.model, CroppedModel):
            return super().loss(network, x, labels, sample_weight)
        return (nn.functional.nll_loss(network(x), labels, reduction="none") * sample_weight).mean()

    def predict(self, network: Network, examples: Examples, device: torch.device) -> pd.DataFrame:
        if not isinstance(network, Cropped):
            return super().predict(network, examples, device)
        spec, means, votes = self.study.preprocessing, [], []
        # Crops that start within the next segment are left to it, so that none counts twice.
        stride = max(round((spec.stride_s or spec.window_s) * (rate_of(spec) or 0)), 1)
        samples = stride + network.receptive_field - 1 if rate_of(spec) and not spec.segment else None
        with torch.inference_mode(), autocast(device):
            for x in loading(examples.batches(), device):
                logits = network.crops(on_device(x[..., :samples], device), network.spec.crop_step)
                means.append(logits.softmax(dim=1).mean(dim=-1).cpu())
                votes.append(nn.functional.one_hot(logits.argmax(dim=1), logits.shape[1]).sum(dim=1).cpu())
        classes = means[0].shape[1]
        return pd.DataFrame(torch.cat(means).numpy(), columns=probability_columns(classes)).join(
            pd.DataFrame(torch.cat(votes).int().numpy(), columns=vote_columns(classes))
        )
