"""The members of a blend that are ridges on stored features: their rows, their fit and their weights."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from neurofold.data.preprocessing.stored_features import PER_SEGMENT, feature_batches
from neurofold.models.blend.fallback import least_trust
from neurofold.models.blend.feature_ridge import Arrays, FeatureRidge
from neurofold.study.schema import Study
from neurofold.training.blend.members import BlendFit, Member, MemberFit
from neurofold.training.blend.training_set import TrainingSet

SEGMENTS_PER_SPAN, MAX_SEGMENTS = 16, 6000
"""The most that a fallback is fitted to. It gets at least one of each span."""


@dataclass(frozen=True)
class Rows:
    """What a ridge is fitted to: each extractor's array, and the row that stands for each example."""

    values: Arrays
    numbers: np.ndarray


def ridge_members(ridges: Sequence[FeatureRidge], data: TrainingSet, study: Study) -> list[Member]:
    """As `fit_members` takes them."""
    spans, segments = _rows(ridges, data, study)
    return [Member(one.spec, partial(_fit, one, segments if one.spec.fallback else spans)) for one in ridges]


def weigh_ridges(ridges: Sequence[FeatureRidge], found: BlendFit, data: TrainingSet) -> None:
    """Put each one's factor into its weights, and tell it how far it is to give way to the fallbacks."""
    for ridge, factor in zip(ridges, found.factors, strict=False):
        ridge.state |= {key: (factor * ridge.state[key]).astype("f4") for key in ("weight", "bias")}
    fallbacks = [number for number, ridge in enumerate(ridges) if ridge.spec.fallback]
    if not fallbacks:
        return
    least = least_trust(found.scores.sum(axis=-1), found.scores[..., fallbacks].sum(axis=-1), data.criterion)
    for ridge, share in zip(ridges, found.shares, strict=False):
        if not ridge.spec.fallback:
            ridge.state |= {"share": np.array([share]), "least_trust": np.array([least], "f4")}


def _rows(ridges: Sequence[FeatureRidge], data: TrainingSet, study: Study) -> tuple[Rows, Rows]:
    """The spans, and some segments of each, which stand for their neighbours."""
    wanted = {extractor for ridge in ridges if ridge.spec.fallback for extractor in ridge.spec.extractors}
    most = int(np.clip(MAX_SEGMENTS // (data.spans.max() + 1), 1, SEGMENTS_PER_SPAN))
    batches, numbers, start = [], np.empty_like(data.spans), 0
    for batch in feature_batches(data.examples, data.spans, study, segments=wanted):
        spans, length = batch.positions.shape
        count, each = min(length, most), np.arange(spans)[:, None]
        numbers[batch.positions] = start + each * count + np.arange(length) * count // length
        middles = (each * length + (2 * np.arange(count) + 1) * length // (2 * count)).ravel()
        batches.append({k: v[middles] if k.endswith(PER_SEGMENT) else v for k, v in batch.values.items()})
        start += spans * count
    # The batches are emptied on the way, so that only one extractor's features are ever held twice.
    values = {name: np.concatenate([one.pop(name) for one in batches]) for name in list(batches[0])}
    # Where each span is one segment, segments have no arrays of their own.
    segments = {one.name: values.get(one.name + PER_SEGMENT, values[one.name]) for one in wanted}
    return Rows(values, data.spans), Rows(segments, numbers)


def _fit(member: FeatureRidge, rows: Rows, data: TrainingSet) -> MemberFit:
    weights = np.bincount(rows.numbers, data.sample_weight)
    features = member.adapt(rows.values, data.examples.index["subject"].nunique(), weights)
    # A span's segments are no more evidence than the span.
    per_span = len(features) / (data.spans.max() + 1)
    ridge = data.ridge(features, rows.numbers, member.spec.penalty * per_span)
    gain = data.target.ridge_gain
    member.state |= {"weight": gain * ridge.weight.T, "bias": gain * ridge.bias}
    return MemberFit(gain * ridge.held_out[rows.numbers], round(ridge.penalty / per_span, 12))
