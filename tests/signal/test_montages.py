import mne
import numpy as np
import pytest

from neurofold.electrodes.positions import CAP_10_20, flattened, position
from neurofold.errors import InputError
from neurofold.signal.continuous import Signal
from neurofold.signal.montages import AverageReference, Bipolar, Referential


def noise(names):
    return np.random.default_rng(0).normal(size=(len(names), 50))


def apply(spec, names, values=None):
    signal = spec.resolve()(spec, Signal.of(noise(names) if values is None else values, 100, tuple(names)))
    return signal.channels, signal.read(0, signal.samples)


def raw(names):
    return mne.io.RawArray(noise(names), mne.create_info(list(names), 100, "eeg"), verbose=False)


@pytest.mark.parametrize("pairs", ["longitudinal-1", "longitudinal-2", "longitudinal-3", "transverse"])
def test_standard_montages_equal_mne(pairs):
    names, values = apply(Bipolar(pairs=pairs), CAP_10_20)
    anodes, cathodes = map(list, zip(*(name.split("-") for name in names), strict=True))
    expected = mne.set_bipolar_reference(raw(CAP_10_20), anodes, cathodes, verbose=False).get_data(
        list(names)
    )
    assert len(names) == 18
    np.testing.assert_allclose(values, expected, atol=1e-5)


def test_longitudinal_montages_are_three_orders_of_the_same_pairs():
    orders = {apply(Bipolar(pairs=f"longitudinal-{n}"), CAP_10_20)[0] for n in (1, 2, 3)}
    assert len(orders) == 3 and len(set(map(frozenset, orders))) == 1


def test_a_reduced_cap_gives_the_pairs_it_allows():
    assert (
        len(apply(Bipolar(), [name for name in CAP_10_20 if name[:2] != "Fp" and name[-1] != "z"])[0]) == 12
    )


def test_clinics_names_stored_pairs_and_depth_contacts():
    stored = ["EEG FP1-F7", "T7-F7", "EEG T7-REF", "P7.", "LA1", "LA2"]
    names, values = apply(Bipolar(pairs=("Fp1-F7", "F7-T3", "T7-P7", "LA1-LA2")), stored)
    x = noise(stored)
    assert names == ("Fp1-F7", "F7-T3", "T3-T5", "LA1-LA2")
    np.testing.assert_allclose(values, [x[0], -x[1], x[2] - x[3], x[4] - x[5]], atol=1e-5)


@pytest.mark.parametrize(
    ("spec", "reference"), [(AverageReference(), "average"), (Referential(to=("T7", "T8")), ["T3", "T4"])]
)
def test_references_equal_mne(spec, reference):
    names, values = apply(spec, CAP_10_20)
    expected = raw(CAP_10_20).set_eeg_reference(reference, verbose=False).get_data(list(names))
    assert len(names) == (19 if reference == "average" else 17)
    np.testing.assert_allclose(values, expected, atol=1e-5)


@pytest.mark.parametrize(("spec", "lost"), [(Bipolar(), ["Fp1-F3", "F3-C3"]), (AverageReference(), ["F3"])])
def test_missing_samples_stay_with_their_electrode(spec, lost):
    x = noise(CAP_10_20)
    x[CAP_10_20.index("F3"), 7] = np.nan
    names, values = apply(spec, CAP_10_20, x)
    assert [name for name, row in zip(names, values, strict=True) if np.isnan(row).any()] == lost


@pytest.mark.parametrize("spec", [Bipolar(), Bipolar(pairs=("C3-C4", "C3-Cz")), Referential()])
def test_absent_electrodes_are_refused(spec):
    with pytest.raises(InputError, match="C3, C4 cannot give"):
        apply(spec, ["C3", "C4"])


def test_positions_equal_those_of_mne():
    if "spherical_1010" not in mne.channels.get_builtin_montages():
        pytest.skip("this release of MNE has no spherical montage")
    theirs = mne.channels.make_standard_montage("spherical_1010").get_positions()["ch_pos"]
    known = [name for name in theirs if position(name) is not None]
    assert len(known) > 65
    for name in known:
        np.testing.assert_allclose(position(name), theirs[name] / np.linalg.norm(theirs[name]), atol=2e-3)


def test_flat_positions():
    points = np.array([position(name) for name in ("Cz", "EEG T3-REF", "A2", "Fz-Cz")])
    np.testing.assert_allclose(flattened(points), [[0, 0], [-0.8, 0], [1, 0], [0, 0.2]], atol=1e-6)
    assert position("LA1") is None
