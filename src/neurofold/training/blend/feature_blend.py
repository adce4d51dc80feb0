"""A blend with ridges on stored features: how it scores, and how it is built and stored.

It needs no torch, unless another member does.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from safetensors.numpy import load, save

from neurofold.data.preprocessing.examples import Examples
from neurofold.data.preprocessing.spans import span_numbers
from neurofold.data.preprocessing.stored_features import PER_SEGMENT, FeatureBatch, feature_batches, joined
from neurofold.errors import InputError
from neurofold.models.blend.feature_ridge import Arrays, FeatureModel, FeatureRidge
from neurofold.models.blend.options import BlendModel
from neurofold.models.shape import Shape
from neurofold.study.kinds import Strategy
from neurofold.study.schema import Study
from neurofold.training.blend.members import Member, MemberFit, fit_members
from neurofold.training.blend.training_set import TrainingSet, training_set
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
        spans = span_numbers(examples.index, self.study)
        for batch in joined(feature_batches(examples, spans, self.study, segments=True)):
            features = [ridge.features(batch.values) for ridge in self.ridges]
            seen(batch, features)
            for ridge, own in zip(self.ridges, features, strict=True):
                logits[batch.positions] += _segment_scores(ridge, batch, own)
        if self.networks:
            logits += self.network_factor * self.networks.target.outputs(
                self.networks.scores(self.network, examples)
            )
        return logits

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
    """The span's score, plus how each segment's own differs from their mean. So that mean is the span's."""
    scores = ridge.scores_of(features)[:, None]
    if batch.positions.shape[1] == 1 or any(extractor.spanning for extractor in ridge.spec.extractors):
        return scores
    own = ridge.scores(batch.values, PER_SEGMENT).reshape(*batch.positions.shape, -1)
    return scores + own - own.mean(axis=1, keepdims=True)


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
        stored = _span_features(data, self.study)
        members = [Member(ridge.spec, partial(_fit_ridge, ridge, stored)) for ridge in network.ridges]
        if self.networks:
            members += self.networks.members(network.network, context)
        factors, fit = fit_members(members, data)
        for ridge, factor in zip(network.ridges, factors, strict=False):
            ridge.state |= {key: (factor * ridge.state[key]).astype("f4") for key in ("weight", "bias")}
        if self.networks:
            network.network.weigh(factors[len(network.ridges) :])
        return fit

    def _around(self, shape: Shape, network: Any) -> FeatureBlend:
        ridges = [one.resolve()(one) for one in self.blend.candidates if isinstance(one, FeatureModel)]
        return FeatureBlend(self.study, shape, ridges, self.networks, network)


def _blocks(features: Iterable[np.ndarray]) -> Blocks:
    return {f"ridge {number}": thinned(one) for number, one in enumerate(features)}


def _span_features(data: TrainingSet, study: Study) -> Arrays:
    """Each extractor's array, with a row per span."""
    batches = [dict(one.values) for one in feature_batches(data.examples, data.spans, study, segments=False)]
    # The batches are emptied on the way, so that only one extractor's features are ever held twice.
    return {name: np.concatenate([one.pop(name) for one in batches]) for name in list(batches[0])}


def _fit_ridge(member: FeatureRidge, stored: Arrays, data: TrainingSet) -> MemberFit:
    features = member.adapt(stored, data.examples.index["subject"].nunique())
    ridge = data.ridge(features, data.spans, member.spec.penalty)
    gain = data.target.ridge_gain
    member.state |= {"weight": gain * ridge.weight.T, "bias": gain * ridge.bias}
    return MemberFit(gain * ridge.held_out[data.spans], ridge.penalty)
