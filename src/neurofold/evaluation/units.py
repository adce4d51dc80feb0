"""Common ground for two models that cut the same recordings into different segments."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from neurofold.evaluation.answers import answers as answers_by
from neurofold.evaluation.calibration import Calibration
from neurofold.evaluation.pooling import EVENT_LEVEL, LEVELS, MIX, by_file, counted, pool, probability_columns
from neurofold.study.schema import Study

UNIT = "unit"
NAMES, TIMES = ["recording", "subject", "channel", "fold"], ["recording", "onset_s"]
TOLERANCE_S = 1e-6


@dataclass(frozen=True)
class Contender:
    """A model's held-out segments, with a `fold` column, and the calibration of each of those folds."""

    study: Study
    classes: Sequence[str]
    predictions: pd.DataFrame
    calibrations: Mapping[str, Calibration | None]


def on_common_units(
    first: Contender, second: Contender, level: str, *, same_times: bool = False, answers: bool = False
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A table for each, with the same units of a level in the same order, in the first one's classes.

    Each pools its own segments in its own way. With `same_times`, only times that both have count at any
    level. With `answers`, the tables also have the `answer` that each would give.
    """
    ours, theirs = (counted(one.predictions) for one in (first, second))
    order = np.array([first.classes.index(name) for name in second.classes] or [0])
    theirs = theirs.assign(label=order[theirs["label"]])
    ours, theirs = (table.astype(dict.fromkeys(NAMES, str)) for table in (ours, theirs))
    ours = ours[ours["recording"].isin(theirs["recording"])]
    theirs = theirs[theirs["recording"].isin(ours["recording"])]
    if level == EVENT_LEVEL:
        return _at_times_of(theirs, ours), _at_times_of(ours, theirs)
    if len(ours) and (level == "segment" or same_times):
        ours, theirs = common_units(by_file(ours), by_file(theirs))
    if not len(ours):
        return ours, theirs
    keys = LEVELS.get(level, [UNIT])
    ours, theirs = _pooled(first, ours, keys, answers), _pooled(second, theirs, keys, answers)
    columns = probability_columns(len(order))
    theirs = theirs.rename(columns={old: columns[new] for old, new in zip(columns, order, strict=True)})
    if answers:
        theirs["answer"] = order[theirs["answer"]]
    shared = ours.index.intersection(theirs.index)
    ours, theirs = ours.loc[shared], theirs.loc[shared]
    if MIX in ours or MIX in theirs:
        # Two units are ranked against each other for both models or for neither.
        mixes = np.column_stack([table[MIX] for table in (ours, theirs) if MIX in table])
        ours[MIX] = theirs[MIX] = np.unique(mixes, axis=0, return_inverse=True)[1]
    theirs[TIMES] = ours[TIMES]
    return ours.reset_index(drop=True), theirs.reset_index(drop=True)


def _at_times_of(other: pd.DataFrame, table: pd.DataFrame) -> pd.DataFrame:
    """The steps whose middle lies in one of the other's. Each model keeps its own steps."""
    kept, other = np.zeros(len(table), bool), other.sort_values("onset_s")
    middles, theirs = (
        ((table["onset_s"] + table["stop_s"]) / 2).to_numpy(),
        other.groupby("recording").indices,
    )
    onsets, stops = other["onset_s"].to_numpy(), other["stop_s"].to_numpy()
    for name, rows in table.groupby("recording").indices.items():
        last = np.searchsorted(onsets[theirs[name]], middles[rows], side="right") - 1
        kept[rows] = (last >= 0) & (middles[rows] <= stops[theirs[name]][last])
    return table[kept].reset_index(drop=True)


def _pooled(model: Contender, rows: pd.DataFrame, keys: list[str], answers: bool) -> pd.DataFrame:
    """Indexed by unit. One that several folds share goes to the first for its answer and its mix."""
    table = pool(model.study.evaluation.pooling, rows, keys).drop_duplicates(keys, keep=False)
    table = table.set_index(keys, drop=False)
    firsts = rows.drop_duplicates(keys).set_index(keys, drop=False)
    table = table.assign(**{name: firsts[name] for name in (*TIMES, MIX) if name in firsts})
    if answers:
        owners = rows.groupby(keys)["fold"].transform("first")
        given = pd.concat(
            answers_by(part, keys, model.study, model.calibrations[str(fold)])
            for fold, part in rows.groupby(owners)
        )
        table["answer"] = given.set_index(keys)["answer"]
    return table


def common_units(first: pd.DataFrame, second: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Both tables of segments, with a `unit` column that numbers the same stretches of signal.

    The units are the longer segments. Each takes a model's segments that lie within it, or failing that the
    nearest, if that has its label and lies at least half within it. Units that either lacks are dropped.
    """
    tables = [_placed(table.reset_index(drop=True)) for table in (first, second)]
    keys = ["recording", "channel"] if all((t["channel"] != "").any() for t in tables) else ["recording"]
    longer = max(tables, key=lambda table: round((table["to"] - table["from"]).median(), 6))
    units = longer.groupby([*keys, "from", "to"], observed=True)["label"].max().reset_index()
    first, second = (_assigned(table, units, keys) for table in tables)
    return first[first[UNIT].isin(second[UNIT])], second[second[UNIT].isin(first[UNIT])]


def _placed(table: pd.DataFrame) -> pd.DataFrame:
    """A spectrum has no time, so its number is its place."""
    if "spectrum" in table:
        return table.assign(**{"from": table["spectrum"], "to": table["spectrum"] + 1})
    return table.assign(**{"from": table["onset_s"], "to": table["stop_s"]})


def _assigned(table: pd.DataFrame, units: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    table = table.sort_values("from", kind="stable", ignore_index=True)
    rows_of = table.groupby(keys, observed=True).indices
    pairs = [np.empty((2, 0), int)]
    for key, numbers in units.groupby(keys, observed=True).indices.items():
        if (rows := rows_of.get(key)) is not None:
            unit, row = _members(table.iloc[rows], units.iloc[numbers])
            pairs.append(np.stack([numbers[unit], rows[row]]))
    unit, row = np.concatenate(pairs, axis=1)
    chosen = table.iloc[row].drop(columns=["from", "to"]).reset_index(drop=True)
    return chosen.assign(**{UNIT: unit, "label": units["label"].to_numpy()[unit]})


def _members(segments: pd.DataFrame, units: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """The positions of each pair of a unit and a segment that counts for it. Segments are of one length."""
    starts, stops, begins, ends = (t[name].to_numpy() for t in (segments, units) for name in ("from", "to"))
    low, high = np.searchsorted(starts, begins - TOLERANCE_S), np.searchsorted(stops, ends + TOLERANCE_S)
    beside = np.stack([low - 1, low]).clip(0, len(starts) - 1)
    overlaps = np.minimum(stops[beside], ends) - np.maximum(starts[beside], begins)
    nearest = beside[overlaps.argmax(axis=0), np.arange(len(units))]
    serves = overlaps.max(axis=0) >= (stops - starts)[nearest] / 2 - TOLERANCE_S
    serves &= segments["label"].to_numpy()[nearest] == units["label"].to_numpy()
    first, counts = np.where(high > low, low, nearest), np.where(high > low, high - low, serves)
    unit = np.repeat(np.arange(len(units)), counts)
    return unit, first[unit] + np.arange(len(unit)) - (counts.cumsum() - counts)[unit]
