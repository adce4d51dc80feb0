import numpy as np
import pytest
import scipy

from neurofold.electrodes.montage import Montage
from neurofold.electrodes.positions import CAP_10_20
from neurofold.signal.site_changes import CHANGES, Raw, changed

RATE_HZ = 256
OF_A_CAP = {name for name in CHANGES if name.endswith(("reference", "electrode", "cap"))}


def raw_of(names=CAP_10_20, seed=0):
    values = np.random.default_rng(seed).normal(0, 20, (len(names), 20 * RATE_HZ)).astype("f4")
    return Raw(values, RATE_HZ, Montage.of(tuple(names)))


def gain_db(name, hz, site=0):
    raw = raw_of()
    before, after = (
        scipy.signal.welch(r.values, RATE_HZ, nperseg=1024)[1] for r in (raw, changed(raw, name, site))
    )
    return 10 * np.log10(after[:, round(4 * hz)].mean() / before[:, round(4 * hz)].mean())


@pytest.mark.parametrize("name", CHANGES)
def test_a_change_alters_a_copy_and_leaves_holes_where_they_were(name):
    raw = raw_of()
    raw.values[:, 2500:2600] = np.nan
    kept = raw.values.copy()
    new = changed(raw, name)
    np.testing.assert_array_equal(raw.values, kept)
    assert not np.array_equal(new.values, kept, equal_nan=True)
    assert len(new.values) == len(new.montage.names)
    assert np.isnan(new.values).sum(axis=1) / new.rate_hz == pytest.approx(100 / RATE_HZ, abs=0.01)


@pytest.mark.parametrize("names", [("Cz",), [f"{name}-O2" for name in CAP_10_20[:10]]])
def test_what_needs_a_cap_is_skipped_for_single_and_bipolar_channels(names):
    skipped = {name for name in CHANGES if changed(raw_of(names), name) is None}
    assert skipped - {"channel-gains"} == OF_A_CAP


def test_references_are_those_worked_by_hand():
    raw = raw_of([*CAP_10_20, "A1", "A2"])
    for name, rows in ("average", slice(None)), ("cz", [9]), ("ears", [19, 20]):
        expected = raw.values - raw.values[rows].mean(axis=0)
        np.testing.assert_allclose(changed(raw, f"{name}-reference").values, expected, atol=1e-4)


def test_a_reference_of_zeros_stays_so_under_the_other_changes():
    raw = changed(raw_of(), "cz-reference")
    for name in "displaced-cap", "noise", "tilt", "high-pass":
        assert not changed(raw, name).values[CAP_10_20.index("Cz")].any()


def test_filters_and_tilt_have_the_strength_that_their_titles_state():
    assert gain_db("high-pass", 1) == pytest.approx(-3, abs=0.5)
    assert gain_db("low-pass", 30) == pytest.approx(-3, abs=0.5)
    assert [gain_db("tilt", 40, site) for site in (0, 1)] == pytest.approx([2, -2], abs=0.1)


def test_a_site_has_one_amplifier_whatever_the_recording_and_its_order():
    def gains(raw, site):
        ratios = changed(raw, "channel-gains", site).values[:, 0] / raw.values[:, 0]
        return dict(zip(raw.montage.names, ratios.tolist(), strict=True))

    assert gains(raw_of(), 0) == pytest.approx(gains(raw_of(CAP_10_20[::-1], seed=1), 0))
    assert gains(raw_of(), 0) != pytest.approx(gains(raw_of(), 1))


def test_a_displaced_cap_reads_a_smooth_field_six_degrees_away():
    montage = Montage.of(CAP_10_20)
    points = np.array([one.position for one in montage.electrodes])
    moved = changed(Raw(points, RATE_HZ, montage), "displaced-cap").values
    cz = CAP_10_20.index("Cz")
    assert np.degrees(np.linalg.norm(moved[cz] - points[cz])) == pytest.approx(6, abs=0.5)
