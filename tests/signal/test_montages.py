from dataclasses import replace

import mne
import numpy as np
import pytest

from neurofold.electrodes.positions import CAP_10_20
from neurofold.errors import InputError
from neurofold.signal.continuous import Signal
from neurofold.signal.filters import resample
from neurofold.signal.montages import AverageReference, Bipolar, Referential, Reorder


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


def test_the_montage_follows_the_transforms():
    signal = resample(Signal.of(noise("abcd"), 100, ("C3", "A1", "Cz", "C4")), 50)
    assert AverageReference().resolve()(AverageReference(), signal).montage.reference == "average"
    referred = Referential().resolve()(Referential(to=["A1"]), signal).montage
    assert (referred.names, referred.reference) == (("C3", "Cz", "C4"), ("A1",))
    paired = resample(Bipolar().resolve()(Bipolar(pairs=["C3-Cz"]), signal), 25).montage
    [electrode] = paired.electrodes
    assert (paired.reference, electrode.pair) == ("bipolar", ("C3", "Cz"))
    np.testing.assert_allclose(electrode.position, [-np.sin(np.pi / 10), 0, np.cos(np.pi / 10)], atol=1e-3)


def test_a_transform_that_knows_only_names_keeps_the_montage_right():
    signal = Signal(("P3", "Cz"), 100, 0, np.zeros, frozenset({"P3"}))
    changed = replace(signal, channels=("Cz", "P3", "O1"))
    assert [one.kind for one in changed.montage.electrodes] == ["scalp", "contact", "scalp"]
    assert [one.position for one in changed.montage.electrodes[:2]] == [(0, 0, 1), None]
    assert changed.contacts == {"P3"}


def test_reorder_goes_by_name():
    names, values = apply(Reorder(channels=["LA2", "LA1"]), ["POL LA1-Ref", "la2"])
    assert names == ("la2", "POL LA1-Ref")
    np.testing.assert_allclose(values, noise("ab")[::-1], rtol=1e-6)
    with pytest.raises(InputError, match="it has LA3"):
        apply(Reorder(channels=["LA2", "LA1"]), ["LA1", "LA2", "LA3"])
