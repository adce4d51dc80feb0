import numpy as np
import pytest

from neurofold.report.charts.timelines import COLUMNS, Lane, timelines_figure


def test_a_second_shows_among_weeks_and_any_number_of_events_is_few_bars():
    days = 86_400
    many = np.random.default_rng(0).uniform(0, 30 * days, (200_000, 1)) + np.array([0, 1])
    events = {"one": [(15 * days, 15 * days + 1)], "many": many, "none": []}
    lanes = [Lane(name, [(0, 30 * days)], {"Event": spans}) for name, spans in events.items()]
    (axes,) = timelines_figure(lanes, [{"Event": "red"}], "the start").axes
    bars = [[path.get_extents() for path in one.get_paths()] for one in axes.collections]
    assert [len(one) for one in bars] == [1] * 5
    assert tuple(bars[1][0].intervalx) == pytest.approx((15, 15 + 30 / COLUMNS))
    assert axes.get_xlabel() == "Days since the start"
