"""Ranking the channels of a recording, where each channel is scored by itself."""

import pandas as pd

from neurofold.evaluation.pooling import pool, probabilities_in
from neurofold.study.kinds import Pooling


def rank_channels(pooling: Pooling, predictions: pd.DataFrame) -> pd.DataFrame:
    """A row per channel, by falling probability of the last class within each recording.

    The columns are recording, rank, channel, probability, share (of its segments for which that class is the
    most probable), segments, and label (a position in the classes, or -1 for none or several).
    """
    keys, probabilities = ["recording", "channel"], probabilities_in(predictions)
    last = probabilities.columns[-1]
    table = pool(pooling, predictions.assign(label=-1), keys)[[*keys, last, "segments"]]
    rows = predictions[keys].assign(
        share=probabilities.idxmax(axis=1) == last,
        label=predictions["label"].where(predictions["label"] >= 0),
    )
    groups = rows.groupby(keys, observed=True)
    label = groups["label"].first().where(groups["label"].nunique() == 1, -1).astype(int)
    table = table.join(groups["share"].mean(), on=keys).join(label, on=keys).astype(dict.fromkeys(keys, str))
    table = table.rename(columns={last: "probability"})
    table = table.sort_values(["recording", "probability"], ascending=[True, False], ignore_index=True)
    table["rank"] = table.groupby("recording").cumcount() + 1
    return table[["recording", "rank", "channel", "probability", "share", "segments", "label"]]
