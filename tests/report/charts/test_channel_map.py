import numpy as np
import pandas as pd
import pytest

from neurofold.evaluation.pooling import MaxPooling, MeanPooling
from neurofold.evaluation.ranking import rank_channels
from neurofold.report.charts.channel_map import time_grid

SEGMENTS = pd.DataFrame(
    [("A", 0, 0.1, 0), ("A", 10, 0.9, -1), ("A", 40, 0.2, -1), ("B", 0, 0.6, -1), ("B", 10, 0.8, -1)],
    columns=["channel", "onset_s", "p1", "label"],
).assign(recording="r", subject="s", stop_s=lambda t: t["onset_s"] + 20, p0=lambda t: 1 - t["p1"])


def test_channels_are_ranked_by_the_studys_pooling():
    ranking = rank_channels(MeanPooling(), SEGMENTS)
    assert ranking[["rank", "channel", "segments", "label"]].to_numpy().tolist() == [
        [1, "B", 2, -1],
        [2, "A", 3, 0],
    ]
    assert ranking[["probability", "share"]].to_numpy().ravel() == pytest.approx([0.7, 1, 0.4, 1 / 3])
    assert list(rank_channels(MaxPooling(), SEGMENTS)["channel"]) == ["A", "B"]


def test_overlaps_are_averaged_and_gaps_stay_empty():
    grid, edges_s = time_grid(SEGMENTS[SEGMENTS["onset_s"] < 40], ["B", "A"])
    np.testing.assert_allclose(grid, [[0.6, 0.7, 0.8], [0.1, 0.5, 0.9]])
    assert edges_s.tolist() == [0, 10, 20, 30]
    grid, _ = time_grid(SEGMENTS, ["B", "A"])
    np.testing.assert_allclose(grid[1], [0.1, 0.5, 0.9, np.nan, 0.2, 0.2])
