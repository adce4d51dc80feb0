"""Fitting a blend of described candidates: a ridge for each, and their shares from the inner folds.

It needs no torch, unless another candidate is a network.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from safetensors.numpy import load, save

from neurofold.data.preprocessing.examples import Examples
from neurofold.data.preprocessing.spans import span_numbers
from neurofold.data.preprocessing.stored_features import feature_batches
from neurofold.evaluation.pooling import log_probabilities
from neurofold.models.blend.feature_ridge import FeatureModel
from neurofold.models.blend.options import BlendModel
from neurofold.models.blend.ridge import fit_ridge
from neurofold.models.blend.shares import PooledLoss, choose_shares
from neurofold.models.shape import Shape
from neurofold.study.kinds import Model, Strategy
from neurofold.study.schema import Study
from neurofold.training.context import Context, Fit
from neurofold.training.selection import inner_masks, weights
from neurofold.training.strategies.base import Fitting
from neurofold.training.strategies.candidates import as_probabilities, choice_table, evenly, pooled_loss
from neurofold.training.strategies.options import BlendedStrategy
from neurofold.training.strategies.stack import Stack

GAIN = 6
"""From ridge scores to logits. It is fixed, so that the folds' scores can be ranked together."""
NETWORK, FACTOR = "network", "network_factor"


class Stacked(Fitting):
    """It takes the place of `blended` and of `plain`. A row below is one training span."""

    spec: BlendedStrategy

    def __init__(self, spec: Strategy, study: Study) -> None:
        super().__init__(spec if isinstance(spec, BlendedStrategy) else BlendedStrategy(), study)
        model = study.model
        self.blend = model if isinstance(model, BlendModel) else _alone(model)
        self.described = [one for one in self.blend.candidates if isinstance(one, FeatureModel)]
        self.networks: Fitting | None = None
        if others := tuple(one for one in self.blend.candidates if not isinstance(one, FeatureModel)):
            rest = study.model_copy(update={"model": self.blend.model_copy(update={"candidates": others})})
            self.networks = self.spec.resolve()(self.spec, rest)

    def device(self, gpu: bool) -> Any:
        return self.networks.device(gpu) if self.networks else "cpu"

    def build(self, shape: Shape) -> Stack:
        return self._stack(shape, self.networks and self.networks.build(shape))

    def start(self, context: Context) -> Stack:
        return self._stack(context.shape, self.networks and self.networks.start(context))

    def worker(self) -> tuple[int, int]:
        # Without a network, several workers each get the same result, and the first to finish stores it.
        return self.networks.worker() if self.networks else (0, 1)

    def facts(self, network: Stack, context: Context) -> dict[str, Any]:
        facts = self.networks.facts(network.network, context) if self.networks else {"device": "cpu"}
        own = sum(ridge.state[name].size for ridge in network.ridges for name in ("weight", "bias"))
        return facts | {"parameters": own + int(facts.get("parameters", 0))}

    def dump(self, network: Stack) -> bytes:
        arrays = {f"{i}.{k}": v for i, ridge in enumerate(network.ridges) for k, v in ridge.state.items()}
        if self.networks:
            arrays[NETWORK] = np.frombuffer(self.networks.dump(network.network), np.uint8)
            arrays[FACTOR] = network.network_factor
        return save({name: np.ascontiguousarray(array) for name, array in arrays.items()})

    def restore(self, shape: Shape, stored: bytes) -> Stack:
        arrays = load(stored)
        stack = self._stack(
            shape, self.networks and self.networks.restore(shape, arrays.pop(NETWORK).tobytes())
        )
        stack.network_factor = arrays.pop(FACTOR, stack.network_factor)
        for name, array in arrays.items():
            number, key = name.split(".")
            stack.ridges[int(number)].state[key] = array
        return stack

    def scores(self, network: Stack, examples: Examples) -> pd.DataFrame:
        return as_probabilities(network.logits(examples))

    def fit(self, network: Stack, train: Examples, validation: Examples, context: Context) -> Fit:
        train, rows, masks = self._rows(train, context)
        index, first = train.index, np.unique(rows, return_index=True)[1]
        sample_weight = weights(index, self.study.training)
        criterion = self._criterion(index, rows, sample_weight)
        row_weight = np.bincount(rows, sample_weight) * len(first) / len(rows)
        targets, inner = np.eye(context.shape.classes)[train.labels[first]], [mask[first] for mask in masks]
        batches = [dict(batch.values) for batch in feature_batches(train, rows, self.study, segments=False)]
        described = {name: np.concatenate([one.pop(name) for one in batches]) for name in list(batches[0])}
        scores, penalties = [], []
        for member in network.ridges:
            features, whitening = member.adapt(described)
            features = features if whitening is None else features @ whitening
            ridge = fit_ridge(features, targets, row_weight, inner, member.spec.penalty, criterion)
            weight = ridge.weight.T if whitening is None else whitening @ ridge.weight.T
            member.state |= {"weight": GAIN * weight, "bias": GAIN * ridge.bias}
            scores.append(GAIN * ridge.held_out)
            penalties.append(ridge.penalty)
        candidates: list[Model] = list(self.described)
        tables: dict[str, pd.DataFrame] = {}
        if self.networks:
            found, tables = self._fit_networks(network, train, masks, context)
            scores.append(pd.DataFrame(found).groupby(rows).mean().to_numpy())
            penalties.append(np.nan)
            candidates.append(self.networks.study.model)
        shares, factors = choose_shares(scores, criterion)
        spreads = np.array([criterion.spread(one) for one in scores])
        factors = shares / spreads * (shares @ spreads)
        for member, factor in zip(network.ridges, factors, strict=False):
            member.state |= {key: (factor * member.state[key]).astype("f4") for key in ("weight", "bias")}
        network.network_factor = factors[-1:]
        tables["blend"] = choice_table(candidates, scores, shares, penalties, criterion, len(masks))
        if masks:
            tables["inner"] = index.join(as_probabilities((np.stack(scores, axis=-1) @ factors)[rows]))
        return Fit(tables)

    def _stack(self, shape: Shape, network: Any) -> Stack:
        ridges = [candidate.resolve()(candidate) for candidate in self.described]
        return Stack(self.study, shape.classes, ridges, self.networks, network)

    def _rows(self, train: Examples, context: Context) -> tuple[Examples, np.ndarray, list[np.ndarray]]:
        """The examples of at most `max_examples` spans, each one's row, and the inner folds' test masks."""
        spans = span_numbers(train.index, self.study, [train.labels])
        first = np.unique(spans, return_index=True)[1]
        kept = evenly(train.index.iloc[first].reset_index(drop=True), self.spec.max_examples)[spans]
        train, spans = train.take(kept), spans[kept]
        masks = inner_masks(train.index, self.study.training, self.blend.inner_folds, context.seed("inner"))
        # Inner folds divide time where subjects are too few, and then they cut the spans too.
        return train, span_numbers(train.index, self.study, [spans, *masks]), masks

    def _criterion(self, index: pd.DataFrame, rows: np.ndarray, sample_weight: np.ndarray) -> PooledLoss:
        """Scores are judged as they are used: by recording, or one by one where the label can change."""
        if self.study.labels.steady:
            return pooled_loss(index, rows, sample_weight)
        # A subject's segments are alike, so n of them count as the root of n.
        cases = np.sqrt(index.groupby(["subject", "label"], observed=True).size()).sum()
        say = sample_weight * cases / sample_weight.sum()
        return PooledLoss(rows, np.ones(len(rows)), index["label"].to_numpy(np.int64), say)

    def _fit_networks(
        self, stack: Stack, train: Examples, masks: list[np.ndarray], context: Context
    ) -> tuple[np.ndarray, dict[str, pd.DataFrame]]:
        """Each example's scores from the inner folds, and the history. The same seed gives the same folds."""
        assert self.networks is not None
        self.networks.spec = self.spec.model_copy(update={"max_examples": len(train)})
        examples, own = replace(train, stored={}), replace(context, study=self.networks.study)
        tables = self.networks.fit(stack.network, examples, examples.take(train.labels < 0), own).tables
        inner = tables.pop("inner") if masks else self.networks.scores(stack.network, examples)
        return log_probabilities(inner), tables


def _alone(model: Model) -> BlendModel:
    return BlendModel(candidates=(model,), inner_folds=FeatureModel.inner_folds)
