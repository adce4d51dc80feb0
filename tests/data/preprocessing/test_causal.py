"""Under `preprocessing.causal`, changing the future changes no example."""

import numpy as np
import pytest

from neurofold.data.preprocessing import segments
from neurofold.errors import InputError
from tests.data.preprocessing.test_segments import channel, noise, recording, shard

NAMES, NOW_S = ("Fp1", "Fp2", "C3", "C4", "O1", "O2"), 20
FILTERS = [
    "mains",
    "bandpass",
    "notch",
    {"name": "equalise", "response_db": [[2, 3], [30, -3]]},
    "average-reference",
]
WINDOWS = {"signal": FILTERS, "window_s": 4, "stride_s": 1, "clean": "always", "rate_hz": 200}
FRAMES = {"signal": FILTERS, "window_s": 5, "frames": True, "rate_hz": 200, "channel_names": "scalp"}


def so_far(folder, values, keys):
    source = recording(*(channel(name, row, 200) for name, row in zip(NAMES, values, strict=True)))
    examples, made = shard(folder, source, **keys)
    return np.array(examples[made.columns()["stop_s"] <= NOW_S])


@pytest.mark.parametrize("hole", [False, True])
@pytest.mark.parametrize(
    "keys", [WINDOWS, FRAMES, WINDOWS | {"rate_hz": 100}], ids=["windows", "frames", "resampled"]
)
def test_the_future_changes_no_example(tmp_path, keys, hole):
    values = noise((len(NAMES), 200 * 60))
    if hole:
        values[:, 200 * NOW_S - 40 : 200 * NOW_S + 40] = np.nan
    # Resampling reads ten samples ahead.
    first = 200 * NOW_S + (20 if keys["rate_hz"] == 100 else 0)
    other = values[:, : 200 * 50].copy()
    other[:, first:] = 9 * other[:, first:] + 500
    other[0, first:] = 0
    one, two = (so_far(tmp_path / str(i), x, keys | {"causal": True}) for i, x in enumerate([values, other]))
    assert len(one) >= 4 and np.array_equal(one, two)
    one, two = (so_far(tmp_path / f"plain{i}", x, keys) for i, x in enumerate([values, other]))
    assert one.shape != two.shape or not np.allclose(one, two, atol=0.01)


def test_a_causal_filter_gives_the_same_in_any_blocks(tmp_path, monkeypatch):
    values, keys = noise((len(NAMES), 200 * 120)) + 1000, WINDOWS | {"causal": True, "signal": FILTERS[:4]}
    source = recording(*(channel(name, row, 200) for name, row in zip(NAMES, values, strict=True)))
    whole = shard(tmp_path / "whole", source, **keys)[0]
    monkeypatch.setattr(segments, "BLOCK_VALUES", 1 << 17)
    assert np.allclose(whole, shard(tmp_path / "blocks", source, **keys)[0], atol=1e-3)
    assert abs(whole[0].mean()) < 1


def test_a_transform_that_needs_the_future_is_refused(tmp_path):
    with pytest.raises(InputError, match="'outliers' reads later samples"):
        shard(tmp_path, recording(channel("Fp1", noise(1000))), causal=True, signal=["outliers"])


def test_a_step_without_signal_is_dropped(tmp_path):
    values = noise(3000)
    values[1000:2000] = 0
    made = shard(tmp_path, recording(channel("Fp1", values)), causal=True, frames=True, window_s=5)[1]
    assert made.columns()["onset_s"].tolist() == [0, 5, 20, 25] and made.summary().dropped == 2
