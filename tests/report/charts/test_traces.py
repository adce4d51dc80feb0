import numpy as np

from neurofold.report.charts.traces import Stretch, traces_figure


def test_negative_is_up_and_the_bar_is_as_long_as_it_says():
    window = np.full((2, 100), 300.0)
    window[1, 40] -= 50
    (axes,) = traces_figure({"": Stretch.of(window, ["A", "B"], 10, 11, 50)}).axes
    _, second, bar = (line.get_transform().transform(line.get_xydata())[:, 1] for line in axes.lines)
    assert np.isclose(second[40] - second[0], np.ptp(bar))
    assert np.isclose(axes.lines[1].get_xdata()[40], 10.4)
    assert [text.get_text() for text in axes.texts] == ["A", "B", "50 \N{MICRO SIGN}V"]
