"""How the detector is fitted, stored and run. It needs no torch."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from neurofold.data.preprocessing.examples import Examples
from neurofold.errors import InputError
from neurofold.models.detector.options import DetectorModel
from neurofold.models.detector.trees import Trees
from neurofold.study.kinds import Strategy
from neurofold.study.schema import Study
from neurofold.targets.intervals import INSIDE, SCORE
from neurofold.training.context import Context, Fit
from neurofold.training.detector.sampling import (
    Drawn,
    Recordings,
    events_and_background,
    false_alarms,
    typical_background,
)
from neurofold.training.detector.scores import Detector, channels_of, recordings_in
from neurofold.training.selection import inner_masks
from neurofold.training.trees import TreeFitting, boosting_options


class DetectorFitting(TreeFitting):
    """First trees find the false alarms. Then each inner fold gets its own, and the model is their mean."""

    fitted = Detector

    def __init__(self, spec: Strategy, study: Study) -> None:
        super().__init__(spec, study)
        assert isinstance(study.model, DetectorModel)
        self.model = study.model

    def channels_showing(
        self, network: Any, examples: Examples, names: Sequence[str], spans_s: np.ndarray
    ) -> list[list[str]]:
        return channels_of(network, examples, names, spans_s[:, 0], spans_s[:, 1])

    def scores(self, network: Detector, examples: Examples) -> pd.DataFrame:
        scores = np.empty(len(examples), np.float32)
        for rows, frames in recordings_in(examples):
            scores[rows] = network.scores(frames)
        return pd.DataFrame({SCORE: scores})

    def fit(self, network: Detector, train: Examples, validation: Examples, context: Context) -> Fit:
        index, recordings, most = train.index, list(recordings_in(train)), self.model.max_examples
        inside = index[INSIDE].to_numpy(bool)
        typical = network.typical = typical_background(recordings, index)
        drawn = events_and_background(recordings, index, typical, most, context.rng("background"))
        if len(set(inside[drawn.positions])) < 2:
            cause = "a fold has no signal to train on, either within the marks or outside them"
            raise InputError("folds", cause, "Add recordings with marked events, or use fewer folds.")
        if (~inside[drawn.positions]).sum() == most:
            first = Detector(self._trees(drawn, inside, np.ones_like(inside), context), typical)
            drawn = Drawn.joined([drawn, false_alarms(recordings, index, first, most, context.rng("alarms"))])
        folds = self._inner_folds(index, drawn, context)
        members = [self._trees(drawn, inside, fitted, context) for fitted, _ in folds]
        network.trees = Trees.mean(members)
        scores = np.empty(len(index), np.float32)
        for trees, (_, held_out) in zip(members, folds, strict=True):
            _fill(scores, Detector(trees, typical), recordings, held_out)
        return Fit({"inner": index.assign(**{SCORE: scores})})

    def _inner_folds(
        self, index: pd.DataFrame, drawn: Drawn, context: Context
    ) -> list[tuple[np.ndarray, np.ndarray]]:
        """Masks of what each is fitted on and what it scores. If no event can be held out, both are all."""
        inside = index[INSIDE].to_numpy()
        masks = inner_masks(
            index.assign(label=inside), self.study.training, self.model.inner_folds, context.seed("inner")
        )
        if masks and all(len(set(inside[drawn.positions[~mask[drawn.positions]]])) == 2 for mask in masks):
            return [(~mask, mask) for mask in masks]
        return [(np.ones(len(index), bool),) * 2]

    def _trees(self, drawn: Drawn, inside: np.ndarray, fitted: np.ndarray, context: Context) -> Trees:
        from sklearn.ensemble import HistGradientBoostingClassifier

        seed = context.seed("trees", int(fitted.argmin()))
        boosting = HistGradientBoostingClassifier(
            **boosting_options(self.model.trees, self.model.depth, seed)
        )
        kept, truth = np.flatnonzero(fitted[drawn.positions]), inside[drawn.positions]
        # Halfway to balance, or faint events are given up. With weights, scikit-learn is six times slower.
        times = max(round(np.sqrt(1 / truth[kept].mean() - 1)), 1)
        kept = kept.repeat(np.where(truth[kept], times, 1))
        return Trees.of(boosting.fit(drawn.features[kept], truth[kept]))


def _fill(scores: np.ndarray, detector: Detector, recordings: Recordings, wanted: np.ndarray) -> None:
    for rows, frames in recordings:
        edges = np.flatnonzero(np.diff(wanted[rows], prepend=False, append=False))
        for start, stop in edges.reshape(-1, 2):
            scores[rows[start:stop]] = detector.scores(frames, start, stop)
