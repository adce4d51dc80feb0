import numpy as np

from neurofold.models.detector.context import Frames

TYPICAL = np.zeros(9, np.float32)


def noise(steps):
    return np.random.default_rng(0).normal(0, 0.2, (steps, 2, 9)).astype(np.float32)


def blocks(values, *steps):
    return list(Frames(values.__getitem__, len(values)).blocks(TYPICAL, *steps))


def rise(values):
    return np.concatenate([block.band_rise.mean(axis=(0, 1)) for block in blocks(values)])


def test_any_part_has_the_features_that_it_has_in_the_whole():
    values = noise(4500)
    values[3800:3830, 1] = np.nan
    first, second = blocks(values)
    whole = np.hstack([first.features(1), second.features(1)])
    [part] = blocks(values, 3811, 3900)
    np.testing.assert_allclose(part.features(1), whole[:, 3811:3900], atol=1e-5)
    assert np.isfinite(whole).all() and part.present.sum(axis=1).tolist() == [89, 70]


def test_a_long_event_stays_above_the_background_and_a_change_of_gain_does_not():
    values = noise(7200)
    values[1200:1800] += 1
    values[4500:] += 1
    found = rise(values).reshape(-1, 30).mean(axis=1)
    assert found[40:60].min() > 0.9
    assert np.abs(found[60:]).max() < 0.15


def test_an_event_may_fill_most_of_a_short_recording_and_all_of_a_clip():
    values = noise(210) + 5
    values[60:180] += 1
    assert rise(values)[60:180].mean() > 0.9 and abs(rise(values)[:60].mean()) < 0.1
    assert rise(noise(16) + 1).mean() > 0.9
