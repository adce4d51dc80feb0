import numpy as np
import pandas as pd
import pytest

from neurofold.data.preprocessing import segments
from neurofold.data.preprocessing.examples import Source, concatenate, gather
from neurofold.data.preprocessing.shards import EXAMPLES, write_shard
from neurofold.data.validation.facts import measure
from neurofold.readers.recording import Channel, Recording, Stretch
from neurofold.study.schema import Preprocessing
from neurofold.targets.labels import LabelledSpan, Labels, Marker, classify


def channel(name, values, rate_hz=100):
    return Channel(name, rate_hz, len(values), "uV", lambda start, stop: values[start:stop].astype("f4"))


def recording(*channels, stretches=None):
    return Recording(channels, stretches or (Stretch(0, channels[0].samples / channels[0].rate_hz),))


def noise(samples, seed=0):
    return np.random.default_rng(seed).normal(0, 20, samples)


def shard(folder, source, views=False, **keys):
    folder.mkdir(exist_ok=True)
    made = write_shard(
        folder, source, Preprocessing(**({"channels": "all", "rate_hz": 100} | keys)), "r", views=views
    )
    return np.load(folder / EXAMPLES, mmap_mode="r"), made


def test_windows_are_the_studys_channels_in_its_order(tmp_path):
    a, b = noise(1000), noise(1000, 1)
    source = recording(channel("EEG T7-REF", a), channel("ECG", a), channel("FP1", b))
    values, made = shard(
        tmp_path, source, channels=["Fp1", "T3"], window_s=2, stride_s=1, skip_s=3, max_duration_s=5
    )
    assert list(made.index()["onset_s"]) == [3, 4, 5, 6]
    np.testing.assert_allclose(values[1], [b[400:600], a[400:600]], rtol=1e-6)


def test_small_blocks_give_the_same_shard_as_one(tmp_path, monkeypatch):
    source = recording(channel("C3", noise(25600) + 3000, 256), channel("C4", noise(50000, 1), 500))
    keys = {"signal": [{"name": "bandpass", "high_hz": 30}, {"name": "notch", "frequency_hz": 20}]}
    whole, _ = shard(tmp_path / "whole", source, **keys)
    monkeypatch.setattr(segments, "BLOCK_VALUES", 2000)
    pieces, _ = shard(tmp_path / "pieces", source, **keys)
    assert whole.shape == (25, 2, 400)
    np.testing.assert_allclose(pieces, whole, atol=2e-3)


def test_no_window_spans_a_gap(tmp_path):
    samples = noise(1900)
    values, made = shard(
        tmp_path, recording(channel("C3", samples), stretches=(Stretch(0, 10), Stretch(60, 9)))
    )
    assert list(made.index()["onset_s"]) == [0, 4, 60, 64]
    np.testing.assert_allclose(values[2, 0], samples[1000:1400], rtol=1e-6)


@pytest.mark.parametrize("lost", [np.nan, 0, 500])
def test_missing_flat_and_clipped_stretches_are_counted_and_dropped(tmp_path, lost):
    damaged = noise(1600)
    damaged[410:490] = damaged[810:891] = lost
    source = recording(channel("C3", damaged), channel("C4", noise(1600, 1)))
    values, made = shard(tmp_path / "together", source, signal=["bandpass"])
    assert (list(made.index()["onset_s"]), made.summary().dropped) == ([0, 4, 12], 1)
    assert np.isfinite(values).all()
    _, each = shard(tmp_path / "each", source, per_channel=True)
    assert each.index().groupby("channel").size().to_dict() == {"C3": 3, "C4": 4}
    facts = measure(source).channels[0]
    assert facts.flat_share + facts.missing_share == pytest.approx(161 / 1600)
    assert (facts.clipped_share > 0.09) == (lost == 500)
    assert facts.std == pytest.approx(np.nanstd(damaged), rel=1e-5)


def test_views_are_marked_and_left_out_of_the_counts(tmp_path):
    source, spec = (
        recording(channel("C3", noise(1000))),
        Preprocessing(channels="all", rate_hz=100, views=[{"offset_s": 1}]),
    )
    made = write_shard(tmp_path, source, spec, "r", views=True)
    assert made.index()[["onset_s", "view"]].to_numpy().tolist() == [[0, 0], [4, 0], [1, 1], [5, 1]]
    assert made.summary().segments == 2


def test_examples_load_any_rows_across_shards(tmp_path):
    made = [shard(tmp_path / str(i), recording(channel("C3", noise(2000 + 400 * i, i)))) for i in range(3)]
    examples = concatenate(
        [gather([Source(one, "r", "s") for _, one in some]) for some in (made[:2], made[2:])]
    )
    rows, expected = np.array([17, 0, 5, 6, 7, 5, 4]), np.concatenate([values for values, _ in made])
    np.testing.assert_array_equal(examples.load(rows), expected[rows])
    np.testing.assert_array_equal(examples.take(rows).cached().load(np.array([0, 2])), expected[[17, 5]])


def test_a_segment_gets_one_label_or_none():
    index = pd.DataFrame({"onset_s": np.arange(0, 24, 4.0), "stop_s": np.arange(4, 28, 4.0), "channel": ""})
    spans = (LabelledSpan(label="a", stop_s=12), LabelledSpan(label="b", start_s=8, stop_s=22))
    labels = Labels(spans=spans, markers=(Marker(label="b", onset_s=4),))
    assert list(classify(labels, index, ["a", "b"])) == [0, 1, -1, 1, 1, -1]
