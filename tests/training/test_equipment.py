from functools import cache

import numpy as np
import pytest

from neurofold.signal.equipment import CENTRES_HZ, band_moments, band_powers
from neurofold.simulate.signals import background, rhythm
from neurofold.training.equipment.adjustment import fit_to
from neurofold.training.equipment.summary import Measured, summarise_equipment

RATE_HZ, NAMES = 128, tuple("abcdef")
GAINS_DB = np.array([3, -3, 0, 2, -2, 0])


def equipment_db(hz):
    return 6 + 1.5 * np.log2(np.maximum(hz, 1) / 10)


@cache
def recording(subject, severity, elsewhere):
    """Illness trades alpha for theta. The channels share a large signal, as under a distant reference."""
    rng, shape = np.random.default_rng(subject), (len(NAMES), 32 * RATE_HZ)
    values = background(rng, shape, RATE_HZ, rng.normal(1.3, 0.05))
    values += rng.lognormal(-severity, 0.2) * rhythm(rng, shape, RATE_HZ, 10, 1)
    values += 0.4 * rng.lognormal(severity, 0.2) * rhythm(rng, shape, RATE_HZ, 5.5, 1.2)
    values = rng.lognormal(3, 0.15) * (values + background(rng, (1, shape[1]), RATE_HZ, 1.3))
    if elsewhere:
        db = GAINS_DB[:, None] + equipment_db(np.fft.rfftfreq(shape[1], 1 / RATE_HZ))
        values = np.fft.irfft(np.fft.rfft(values) * 10 ** (db / 20))
    return band_powers(band_moments(values.reshape(len(NAMES), 8, -1).swapaxes(0, 1), RATE_HZ))


def site(first, severities, truth=None, elsewhere=False):
    found = [recording(first + i, float(one), elsewhere) for i, one in enumerate(severities)]
    arrays = (
        np.array([getattr(one, name) for one in found]) for name in ("own_db", "common_db", "correlation")
    )
    return Measured(*arrays, truth, np.ones(len(found)), [""] * len(found))


def unlabelled(first, ill, elsewhere):
    return site(first, np.arange(20) < 20 * ill, np.full((20, 2), np.nan), elsewhere)


@pytest.fixture(scope="module")
def summary():
    labels = np.arange(40) % 2
    return summarise_equipment(site(0, labels, np.eye(2)[labels]))


def error_db(transform, there, at_home):
    """How far the adjusted recordings lie from the same on the training equipment, by channel and band."""
    gains = np.array([transform.gains_db.get(name, 0) for name in NAMES])
    return (there.after(gains) + transform.response_at(CENTRES_HZ) - at_home.own_db).mean(axis=0)


@pytest.mark.parametrize("ill", [0.1, 0.5, 0.9])
def test_the_equipment_goes_and_the_disease_stays(summary, ill):
    there, at_home = unlabelled(100, ill, True), unlabelled(100, ill, False)
    found = fit_to(summary, there, NAMES)
    assert np.abs(there.own_db - at_home.own_db).mean() > 4
    assert np.abs(error_db(found.transform, there, at_home)).max() < 1.5
    assert found.mix[1] == pytest.approx(ill, abs=0.15)
    if ill != 0.5:  # Plain re-centring makes any site the training mean.
        assert np.abs(np.array(summary.mean_db) - at_home.own_db.mean(axis=0)).max() > 2


@pytest.mark.parametrize("ill", [0.1, 0.5, 0.9])
def test_a_site_with_the_same_equipment_is_left_alone(summary, ill):
    same = unlabelled(100, ill, False)
    assert np.abs(error_db(fit_to(summary, same, NAMES).transform, same, same)).max() < 0.3


def test_labels_and_a_stated_mix_are_taken_as_given(summary):
    there = unlabelled(100, 0.9, True)
    assert fit_to(summary, there, NAMES, np.array([0.2, 0.8])).mix == (0.2, 0.8)
    there.truth[:10] = (0, 1)
    assert fit_to(summary, there, NAMES, np.array([0.2, 0.8])).mix == (0.1, 0.9)


def test_a_shift_in_a_number_is_no_equipment():
    values = np.linspace(-1.7, 1.7, 30)
    summary = summarise_equipment(site(0, 0.5 + 0.3 * values, values[:, None]))
    there, at_home = (site(100, np.full(20, 0.9), np.full((20, 1), np.nan), other) for other in (True, False))
    found = fit_to(summary, there, NAMES)
    assert found.mix[0] == pytest.approx(0.4 / 0.3, abs=0.4)
    assert np.abs(error_db(found.transform, there, at_home)).max() < 1.5


def test_too_few_subjects_are_not_summarised():
    assert summarise_equipment(site(0, [0, 1, 0, 1], np.eye(2)[[0, 1, 0, 1]])) is None
