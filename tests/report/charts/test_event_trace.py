import numpy as np
import pytest

from neurofold.readers.recording import Channel, Recording, Stretch
from neurofold.report.charts.event_trace import COLUMNS, event_figure, excerpts
from neurofold.report.charts.plots import png
from neurofold.report.charts.traces import MAX_TRACES
from neurofold.study.schema import Preprocessing

SPEC = Preprocessing(channels="all", rate_hz=100, window_s=1)


def recording(channels, rate_hz, stretches, spike_at):
    """A rhythm on a large offset, with one spike of a single sample. Nothing is held in memory."""

    def read(start, stop):
        samples = np.arange(start, stop)
        return (5000 + 20 * np.sin(samples * 60 / rate_hz) + 900 * (samples == spike_at)).astype(np.float32)

    samples = round(sum(one.duration_s for one in stretches) * rate_hz)
    return Recording(
        tuple(Channel(f"EEG{n}", rate_hz, samples, "uV", read) for n in range(channels)), stretches
    )


def test_a_spike_after_a_pause_is_drawn_at_its_true_time():
    source = recording(1, 1000, (Stretch(0, 100), Stretch(130, 100)), spike_at=110_000)
    whole, onset = excerpts(source, SPEC, 135, 175).values()
    for view in (whole, onset):
        assert view.times_s[np.nanargmax(view.values[0])] == pytest.approx(140, abs=0.1)
        assert np.nanmax(view.values) > 850
        assert abs(np.nanmedian(view.values)) < 20
    assert np.isnan(whole.values[0, whole.times_s < 129.8]).all()
    assert np.isfinite(whole.values[0, whole.times_s > 130.2]).all()


def test_hours_on_many_channels_give_a_small_picture_with_the_events_own_channels():
    views = excerpts(recording(50, 50, (Stretch(0, 86_400),), 0), SPEC, 100, 20_000, ["EEG1", "EEG4"])
    for view in views.values():
        assert view.values.shape == (MAX_TRACES, 2 * COLUMNS)
        assert {"EEG1", "EEG4"} <= set(view.names)
    drawn = event_figure(views, [(110, 20_000), (50_000, 50_010)], [(100, 20_000)])
    assert [len(axes.patches) for axes in drawn.axes] == [2, 1]
    assert len(png(drawn)) < 500_000
