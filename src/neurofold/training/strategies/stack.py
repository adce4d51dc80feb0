"""A fitted blend of described candidates, and how it scores examples."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from neurofold.data.preprocessing.examples import Examples
from neurofold.data.preprocessing.spans import span_numbers
from neurofold.data.preprocessing.stored_features import PER_SEGMENT, FeatureBatch, feature_batches, joined
from neurofold.errors import InputError
from neurofold.evaluation.pooling import log_probabilities
from neurofold.models.blend.feature_ridge import FeatureRidge
from neurofold.study.schema import Study
from neurofold.training.strategies.base import Fitting


@dataclass
class Stack:
    """The ridges' weights hold their shares. Candidates that are networks form one further member."""

    study: Study
    classes: int
    ridges: list[FeatureRidge]
    networks: Fitting | None = None
    network: Any = None
    network_factor: np.ndarray = field(default_factory=lambda: np.ones(1))

    def logits(self, examples: Examples) -> np.ndarray:
        """(examples, classes). Spans are formed from these examples alone, whatever their labels."""
        logits, numbers = np.zeros((len(examples), self.classes)), span_numbers(examples.index, self.study)
        for batch in joined(feature_batches(examples, numbers, self.study, segments=True)):
            for ridge in self.ridges:
                logits[batch.positions] += _segment_scores(ridge, batch)
        if self.networks:
            logits += self.network_factor * log_probabilities(self.networks.scores(self.network, examples))
        return logits

    def eval(self) -> "Stack":
        """It has no other mode."""
        return self

    def __call__(self, x: Any) -> Any:
        """Logits for a tensor of examples that are each a span, for the analyses that call a network."""
        if x.requires_grad:
            remedy = "Leave out the analysis or output that needs them, or choose a network as the model."
            raise InputError("model", "reads descriptions, and so has no gradients", remedy)
        alone = pd.DataFrame({"recording": np.arange(len(x))})
        return x.new_tensor(self.logits(Examples.of(x.numpy(), alone)))


def _segment_scores(ridge: FeatureRidge, batch: FeatureBatch) -> np.ndarray:
    """The span's score, plus how each segment's own differs from their mean. So that mean is the span's."""
    scores = ridge.scores(batch.values)[:, None]
    if batch.positions.shape[1] == 1 or any(extractor.spanning for extractor in ridge.spec.extractors):
        return scores
    own = ridge.scores(batch.values, PER_SEGMENT).reshape(*batch.positions.shape, -1)
    return scores + own - own.mean(axis=1, keepdims=True)
