"""A blend with ridges on stored features: how it scores, and how it is built and stored.

It needs no torch, unless another member does.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from safetensors.numpy import load, save

from neurofold.data.preprocessing.examples import Examples
from neurofold.data.preprocessing.spans import span_numbers
from neurofold.data.preprocessing.stored_features import PER_SEGMENT, FeatureBatch, feature_batches, joined
from neurofold.errors import InputError
from neurofold.models.blend.fallback import RESTORED
from neurofold.models.blend.feature_ridge import FeatureModel, FeatureRidge
from neurofold.models.blend.options import BlendModel
from neurofold.models.shape import Shape
from neurofold.study.kinds import Strategy
from neurofold.study.schema import Study
from neurofold.training.blend.members import fit_members
from neurofold.training.blend.ridge_members import ridge_members, weigh_ridges
from neurofold.training.blend.training_set import training_set
from neurofold.training.context import Context, Fit
from neurofold.training.familiarity.sample import Blocks, Sample, stacked, thinned
from neurofold.training.strategies.base import Fitting
from neurofold.training.strategies.options import BlendedStrategy

NETWORK, FACTOR = "network", "network_factor"
Seen = Callable[[FeatureBatch, list[np.ndarray]], None]


@dataclass
class FeatureBlend:
    """The ridges' weights hold their shares. The other members are in `network`, which `networks` runs."""

    study: Study
    shape: Shape
    ridges: list[FeatureRidge]
    networks: Fitting | None = None
    network: Any = None
    network_factor: np.ndarray = field(default_factory=lambda: np.ones(1))
    """Models of format 1 gave the other members one share together."""

    def logits(self, examples: Examples, seen: Seen = lambda batch, features: None) -> np.ndarray:
        """(examples, classes). Spans are formed from these examples alone, whatever their labels.

        `seen` is shown each batch, and each ridge's features of it.
        """
        examples = examples.under(self.shape.montage)
        logits = np.zeros((len(examples), self.shape.classes))
        kept = np.ones((len(examples), 1))
        spans = span_numbers(examples.index, self.study)
        for batch in joined(feature_batches(examples, spans, self.study, segments=True)):
            features = [ridge.features(batch.values) for ridge in self.ridges]
            seen(batch, features)
            for ridge, own in zip(self.ridges, features, strict=True):
                trust = ridge.trust(own)[:, None, None]
                logits[batch.positions] += trust * _segment_scores(ridge, batch, own)
                kept[batch.positions] -= (1 - trust) * ridge.state.get("share", 0)
        if self.networks:
            logits += self.network_factor * self.networks.target.outputs(
                self.networks.scores(self.network, examples)
            )
        return logits / kept**RESTORED

    def eval(self) -> "FeatureBlend":
        """It has no other mode."""
        return self

    def __call__(self, x: Any) -> Any:
        """Logits for a tensor of examples that are each a span, for the analyses that call a network."""
        if x.requires_grad:
            remedy = "Leave out the analysis or output that needs them, or choose a network as the model."
            raise InputError("model", "reads stored features, and so has no gradients", remedy)
        alone = pd.DataFrame({"recording": np.arange(len(x))})
        return x.new_tensor(self.logits(Examples.of(x.numpy(), alone)))


def _segment_scores(ridge: FeatureRidge, batch: FeatureBatch, features: np.ndarray) -> np.ndarray:
    """The span's score, plus how each segment's own differs from their mean. So that mean is the span's.

    A fallback gives each segment's own, whose mean does not depend on how many there are.
    """
    scores = ridge.scores_of(features)[:, None]
    if batch.positions.shape[1] == 1 or any(extractor.spanning for extractor in ridge.spec.extractors):
        return scores
    own = ridge.scores(batch.values, PER_SEGMENT).reshape(*batch.positions.shape, -1)
    return own if ridge.spec.fallback else scores + own - own.mean(axis=1, keepdims=True)


class FeatureBlendFitting(Fitting):
    """It takes the place of `blended` and of `plain`. A single ridge is a blend of one."""

    spec: BlendedStrategy

    def __init__(self, spec: Strategy, study: Study) -> None:
        super().__init__(spec if isinstance(spec, BlendedStrategy) else BlendedStrategy(), study)
        if isinstance(study.model, BlendModel):
            self.blend = study.model
        else:
            self.blend = BlendModel(candidates=(study.model,), inner_folds=FeatureModel.inner_folds)
        self.networks: Any = None
        """The `blended` strategy, for the members that are torch modules."""
        if others := tuple(one for one in self.blend.candidates if not isinstance(one, FeatureModel)):
            rest = study.model_copy(update={"model": self.blend.model_copy(update={"candidates": others})})
            self.networks = self.spec.resolve()(self.spec, rest)

    def device(self, gpu: bool) -> Any:
        return self.networks.device(gpu) if self.networks else "cpu"

    def build(self, shape: Shape) -> FeatureBlend:
        return self._around(shape, self.networks and self.networks.build(shape))

    def start(self, context: Context) -> FeatureBlend:
        return self._around(context.shape, self.networks and self.networks.start(context))

    def worker(self) -> tuple[int, int]:
        # Without a network, several workers each get the same result, and the first to finish stores it.
        return self.networks.worker() if self.networks else (0, 1)

    def facts(self, network: FeatureBlend, context: Context) -> dict[str, Any]:
        facts = self.networks.facts(network.network, context) if self.networks else {"device": "cpu"}
        own = sum(ridge.state[name].size for ridge in network.ridges for name in ("weight", "bias"))
        return facts | {"parameters": own + int(facts.get("parameters", 0))}

    def dump(self, network: FeatureBlend) -> bytes:
        arrays = {f"{i}.{k}": v for i, ridge in enumerate(network.ridges) for k, v in ridge.state.items()}
        if self.networks:
            arrays[NETWORK] = np.frombuffer(self.networks.dump(network.network), np.uint8)
            arrays[FACTOR] = network.network_factor
        return save({name: np.ascontiguousarray(array) for name, array in arrays.items()})

    def restore(self, shape: Shape, stored: bytes) -> FeatureBlend:
        arrays = load(stored)
        network = self.networks and self.networks.restore(shape, arrays.pop(NETWORK).tobytes())
        blend = self._around(shape, network)
        blend.network_factor = arrays.pop(FACTOR, blend.network_factor)
        for name, array in arrays.items():
            number, key = name.split(".")
            blend.ridges[int(number)].state[key] = array
        return blend

    def scores(self, network: FeatureBlend, examples: Examples) -> pd.DataFrame:
        return self.target.predictions(network.logits(examples))

    def features(self, network: FeatureBlend, examples: Examples, sample: Sample) -> Blocks:
        chosen = sample.chosen
        some = examples.under(network.shape.montage).take(chosen)
        batches = joined(feature_batches(some, sample.spans[chosen], self.study, segments=False))
        parts = [_blocks(ridge.features(batch.values) for ridge in network.ridges) for batch in batches]
        return stacked(parts) | self._other_features(network, examples, sample)

    def scores_and_features(
        self, network: FeatureBlend, examples: Examples, sample: Sample
    ) -> tuple[pd.DataFrame, Blocks]:
        chosen, parts = sample.chosen, []

        def keep(batch: FeatureBatch, features: list[np.ndarray]) -> None:
            parts.append(_blocks(one[chosen[batch.positions[:, 0]]] for one in features))

        scores = self.target.predictions(network.logits(examples, keep))
        return scores, stacked(parts) | self._other_features(network, examples, sample)

    def _other_features(self, network: FeatureBlend, examples: Examples, sample: Sample) -> Blocks:
        if self.networks:
            return self.networks.features(network.network, examples, sample)
        if self.study.data.modality == "eeg":
            return {}
        # The points of a noisy or a broadened spectrum lie no farther off than a tumour's do.
        blocks = super().features(network, examples, sample)
        return {name: blocks[name] for name in ("spectrum", "peaks")}

    def fit(self, network: FeatureBlend, train: Examples, validation: Examples, context: Context) -> Fit:
        train = train.under(network.shape.montage)
        data = training_set(train, self.blend.inner_folds, self.spec.max_examples, context)
        members = ridge_members(network.ridges, data, self.study)
        if self.networks:
            members += self.networks.members(network.network, context)
        found = fit_members(members, data)
        weigh_ridges(network.ridges, found, data)
        if self.networks:
            network.network.weigh(found.factors[len(network.ridges) :])
        return found.fit

    def _around(self, shape: Shape, network: Any) -> FeatureBlend:
        ridges = [one.resolve()(one) for one in self.blend.candidates if isinstance(one, FeatureModel)]
        return FeatureBlend(self.study, shape, ridges, self.networks, network)


def _blocks(features: Iterable[np.ndarray]) -> Blocks:
    return {f"ridge {number}": thinned(one) for number, one in enumerate(features)}
