"""How the tracker is fitted and run. It needs no torch."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from neurofold.data.preprocessing.examples import Examples
from neurofold.errors import InputError
from neurofold.models.detector.context import known_quantile
from neurofold.models.detector.trees import Trees
from neurofold.models.tracker.history import with_history
from neurofold.models.tracker.options import TrackerModel
from neurofold.targets.labels import UNLABELLED
from neurofold.training.context import Context, Fit
from neurofold.training.selection import inner_masks
from neurofold.training.trees import Boosted, TreeFitting, boosting_options

STEPS_AT_ONCE = 4096


class TrackerFitting(TreeFitting):
    """Each inner fold gets its own trees, and the model is their mean."""

    def scores(self, network: Boosted, examples: Examples) -> pd.DataFrame:
        outputs = np.empty(len(examples), np.float32)
        for rows, features in self._features(examples, network.typical):
            outputs[rows] = network.trees(features.T)
        return self.target.predictions(outputs[:, None])

    def fit(self, network: Boosted, train: Examples, validation: Examples, context: Context) -> Fit:
        from sklearn.ensemble import HistGradientBoostingRegressor

        model, index, known = self.study.model, train.index, train.labels != UNLABELLED
        assert isinstance(model, TrackerModel)
        if not known.any():
            raise InputError(
                "folds", "a fold has no value to train on", "Add recordings, or use fewer folds."
            )
        medians = [known_quantile(frames.T) for _, frames in _recordings(train)]
        network.typical = np.nan_to_num(known_quantile(np.column_stack(medians)))
        drawn = _even_sample(index[known], model.max_examples, context.rng("steps"))
        parts = [
            (rows[chosen], features[chosen])
            for rows, features in self._features(train, network.typical)
            if (chosen := np.isin(rows, drawn)).any()
        ]
        rows, features = map(np.concatenate, zip(*parts, strict=True))
        sample = index.iloc[rows].reset_index(drop=True)
        truth = self.target.truth(sample)
        masks = inner_masks(sample, self.study.training, model.inner_folds, context.seed("inner"))
        members, outputs = [], np.empty(len(sample), np.float32)
        for number, held_out in enumerate(masks or [np.zeros(len(sample), bool)]):
            options = boosting_options(model.trees, model.depth, context.seed("trees", number))
            fitted = HistGradientBoostingRegressor(**options).fit(features[~held_out], truth[~held_out])
            members.append(Trees.of(fitted))
            outputs[held_out] = members[-1](features[held_out].T)
        network.trees = Trees.mean(members)
        inner = pd.concat([sample, self.target.predictions(outputs[:, None])], axis=1)
        return Fit({"inner": inner} if masks else {})

    def _features(self, examples: Examples, typical: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Each recording's positions and features. Only these examples give history, and so no test's do."""
        onsets_s = examples.index["onset_s"].to_numpy()
        for rows, frames in _recordings(examples):
            apart = np.diff(onsets_s[rows], prepend=onsets_s[rows[0]]) / self.study.preprocessing.window_s
            yield rows, with_history(frames, apart.round().clip(min=1).astype(int).cumsum(), typical)


def _recordings(examples: Examples) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Each one's positions, and its frames (steps, values) as the median of the channels that have signal."""
    for rows in examples.index.groupby("recording", observed=True, sort=False).indices.values():
        blocks = (examples.load(rows[at : at + STEPS_AT_ONCE]) for at in range(0, len(rows), STEPS_AT_ONCE))
        yield rows, np.concatenate([known_quantile(block.swapaxes(1, 2)) for block in blocks])


def _even_sample(index: pd.DataFrame, most: int, rng: np.random.Generator) -> np.ndarray:
    """The positions of up to `most` rows, taken from the subjects in turn."""
    shuffled = index[["subject"]].iloc[rng.permutation(len(index))]
    turns = shuffled.groupby("subject", observed=True).cumcount()
    return turns.sort_values(kind="stable").index[:most].to_numpy()
