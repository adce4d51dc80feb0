"""From segments' predictions to those of channels, recordings and subjects."""

import re
from collections.abc import Iterator, Sequence
from typing import ClassVar, Literal

import numpy as np
import pandas as pd

from neurofold.signal.quality import HJORTH
from neurofold.study.kinds import Pooling
from neurofold.study.spec import implements

LEVELS = {"channel": ["recording", "channel"], "recording": ["recording"], "subject": ["subject"]}
BY_FILE = "file_"
"""Before p0, p1, ... and weight: what a file gives by itself, where a model also draws on other files."""
MIX = "mix"
"""A column that numbers the folds' mixes of classes, where scores of different mixes cannot be compared."""
TRUTH, PREDICTION = "true_", "predicted_"
"""Before the names of the columns of a target that has no classes."""
EVENT_LEVEL = "event"
"""The only level of a target of intervals. Its table is that of the steps, each with its `answer`."""
PORTION = 500_000


class MeanPooling(Pooling):
    """The mean of the segments' probabilities or values."""

    name: Literal["mean"] = "mean"
    needs_classes: ClassVar[bool] = False
    phrase: ClassVar[str] = "the mean of its examples' scores"


class MaxPooling(Pooling):
    """The probabilities of the segment that is least likely to be of the first class."""

    name: Literal["max"] = "max"
    phrase: ClassVar[str] = "that of its most abnormal example"


class LogMeanPooling(Pooling):
    """The geometric mean of the segments' probabilities, which is the mean of their logits."""

    name: Literal["log-mean"] = "log-mean"
    phrase: ClassVar[str] = "the geometric mean of its examples' scores"


def probability_columns(classes: int) -> list[str]:
    """Columns are named by position, since a class can be called anything."""
    return [f"p{i}" for i in range(classes)]


def probabilities_in(table: pd.DataFrame) -> pd.DataFrame:
    """The probability columns of a table of predictions, in the order of the classes."""
    classes = sum(bool(re.fullmatch(r"p\d+", str(name))) for name in table.columns.tolist())
    return table[probability_columns(classes)]


def truth_columns(table: pd.DataFrame) -> list[str]:
    """`label`, and whatever else the target knows of each row."""
    return ["label", *(name for name in table.columns.tolist() if name.startswith(TRUTH))]


def predictions_in(table: pd.DataFrame) -> pd.DataFrame:
    """The columns that a model gave, for any kind of target."""
    values = [name for name in table.columns.tolist() if name.startswith(PREDICTION)]
    return table[values] if values else probabilities_in(table)


@implements(MeanPooling)
def mean(spec: Pooling, predictions: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    """The mean, weighted by a `weight` column if there is one."""
    given = predictions_in(predictions)
    sums, weights, index = _summed(given.to_numpy(float), predictions, by)
    with np.errstate(invalid="ignore"):
        return pd.DataFrame(sums / weights, index, given.columns)


def _summed(
    values: np.ndarray, predictions: pd.DataFrame, by: list[str]
) -> tuple[np.ndarray, np.ndarray, pd.Index]:
    """Each group's weighted sums, the sum of its weights, and its keys."""
    weights = np.broadcast_to(np.asarray(predictions.get("weight", 1), float), len(values))[:, None]
    table = pd.DataFrame(np.hstack([values * weights, weights]), predictions.index, copy=False)
    sums = table.groupby([predictions[name] for name in by], observed=True).sum()
    found = sums.to_numpy()
    return found[:, :-1], found[:, -1:], sums.index


def _normalised(values: np.ndarray, index: pd.Index) -> pd.DataFrame:
    with np.errstate(invalid="ignore"):
        shares = values / values.sum(axis=1, keepdims=True)
    return pd.DataFrame(shares, index, probability_columns(shares.shape[1]))


def log_probabilities(table: pd.DataFrame) -> np.ndarray:
    """(rows, classes), and finite even where a probability was rounded to 0."""
    return np.log(probabilities_in(table).to_numpy(float).clip(np.finfo(np.float32).tiny))


@implements(LogMeanPooling)
def log_mean(spec: Pooling, predictions: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    """The geometric mean, weighted like `mean`."""
    sums, weights, index = _summed(log_probabilities(predictions), predictions, by)
    with np.errstate(invalid="ignore"):
        return _normalised(np.exp(sums / weights), index)


@implements(MaxPooling)
def most_abnormal(spec: Pooling, predictions: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    """The segment with the lowest probability of the first class."""
    chosen = predictions.reset_index(drop=True).groupby(by, observed=True)["p0"].idxmin()
    return probabilities_in(predictions).iloc[chosen.to_numpy()].astype(float).set_axis(chosen.index)


def by_file(predictions: pd.DataFrame) -> pd.DataFrame:
    """The predictions as they are when each file is scored by itself, which is how `predict` scores it."""
    names = [name.removeprefix(BY_FILE) for name in predictions.columns.tolist() if name.startswith(BY_FILE)]
    own = {name: predictions[BY_FILE + name].fillna(predictions[name]) for name in names}
    return predictions.assign(**own).drop(columns=[BY_FILE + name for name in own]) if own else predictions


def pool(spec: Pooling, predictions: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    """A row per group: its keys, subject, truth, number of segments and predictions."""
    predictions = by_file(predictions) if "recording" in by else predictions
    keys = list(dict.fromkeys([*by, "subject", *truth_columns(predictions)]))
    tables = []
    for rows in _portions(predictions, keys):
        counts = rows.groupby(keys, observed=True).size()
        tables.append(spec.resolve()(spec, rows, keys).assign(segments=counts).reset_index())
    return pd.concat(tables, ignore_index=True) if len(tables) > 1 else tables[0]


def _portions(table: pd.DataFrame, keys: Sequence[str]) -> Iterator[pd.DataFrame]:
    """Whole groups in order, some at a time, since grouping takes several times the size of a table."""
    if len(table) <= PORTION or not keys:
        yield table
        return
    groups = table.groupby(keys[0], observed=True, dropna=False).ngroup().to_numpy(np.int32)
    sizes = np.bincount(groups)
    # A group that is large by itself is a portion of its own, which the next key divides.
    portions = ((sizes.cumsum() - sizes) // PORTION + (sizes > PORTION).cumsum()).astype(np.int16)
    alone, portions = np.bincount(portions) == 1, portions[groups]
    for number in np.unique(portions):
        yield from _portions(table[portions == number], keys[1:] if alone[number] else ())


def concatenated(tables: Sequence[pd.DataFrame], names: Sequence[str]) -> pd.DataFrame:
    """The tables' rows, with these columns as categories. `pd.concat` alone would make text of them."""
    tables = [table.astype(dict.fromkeys(names, "category")) for table in tables]
    kinds = {name: sorted(set().union(*(table[name].cat.categories for table in tables))) for name in names}
    alike = [t.assign(**{name: t[name].cat.set_categories(kinds[name]) for name in names}) for t in tables]
    return pd.concat(alike, ignore_index=True)


def counted(predictions: pd.DataFrame) -> pd.DataFrame:
    """The predictions that metrics are made of: labelled, and not of controls."""
    wanted = (predictions["label"] >= 0) & ~predictions["control"]
    return predictions.copy(deep=False) if wanted.all() else predictions[wanted]


def scores_only(predictions: pd.DataFrame) -> pd.DataFrame:
    """Without the columns that place a segment or describe its signal, which are most of a row's bytes."""
    return predictions.drop(columns=["onset_s", "stop_s", "time_s", "row", "view", *HJORTH], errors="ignore")


def to_pool(predictions: pd.DataFrame, level: str) -> pd.DataFrame:
    """The counted predictions, with the columns that the figures of a level can need."""
    return counted(scores_only(predictions) if level == "segment" else predictions)


def levels_of(predictions: pd.DataFrame, has_subjects: bool) -> list[str]:
    """The levels at which every group has one label, from fine to coarse."""
    truth = truth_columns(predictions)
    if f"{TRUTH}inside" in truth:
        return [EVENT_LEVEL]
    rows = counted(predictions[["recording", "subject", "channel", "control", *truth]])
    exists = {"channel": (rows["channel"] != "").any(), "recording": True, "subject": has_subjects}
    return ["segment"] + [
        level
        for level, by in LEVELS.items()
        if exists[level] and (rows.groupby(by, observed=True)[truth].nunique() == 1).all(axis=None)
    ]


def at_level(spec: Pooling, predictions: pd.DataFrame, level: str) -> pd.DataFrame:
    """The counted predictions at one level."""
    rows = counted(predictions)
    if level not in LEVELS:
        return by_file(rows)
    return pool(spec, rows, [*LEVELS[level], MIX] if MIX in rows else LEVELS[level])
