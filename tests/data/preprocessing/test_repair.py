"""A file's channels become the study's: estimated by position, derived as pairs, or under its reference."""

from dataclasses import replace

import mne
import numpy as np
import pytest

from neurofold.data.preprocessing.channels import select
from neurofold.data.preprocessing.estimates import estimates
from neurofold.data.preprocessing.segments import stream
from neurofold.data.validation.facts import measure
from neurofold.data.validation.rules import broken
from neurofold.electrodes.montage import Montage
from neurofold.electrodes.names import canonical
from neurofold.electrodes.positions import CAP_10_20, position
from neurofold.errors import InputError
from neurofold.readers.electrode_table import with_positions
from neurofold.readers.recording import Channel, Recording, Stretch
from neurofold.simulate.signals import background
from neurofold.study.schema import Preprocessing, Study

RATE_HZ, SAMPLES = 128, 1024
DENSE = tuple(map(canonical, mne.channels.make_standard_montage("biosemi64").ch_names))
PINS = tuple(f"E{number}" for number in range(1, 129))


def potentials(names, seed=0):
    """Of broad sources all over the scalp, at electrodes or at a whole cap's pins."""
    rng = np.random.default_rng(seed)
    sources = np.array([position(name) for name in CAP_10_20]) + rng.normal(0, 0.2, (19, 3))
    points = np.array([one.position for one in Montage.of(tuple(names)).electrodes])
    gains = np.exp(-np.square(np.linalg.norm(points[:, None] - sources, axis=-1)))
    return dict(zip(names, 10 * gains @ background(rng, (19, SAMPLES), RATE_HZ), strict=True))


def recording(values, reference="", rate_hz=RATE_HZ):
    channels = [
        Channel(name, rate_hz, SAMPLES, "uV", lambda start, stop, x=x: x[start:stop].astype("f4"))
        for name, x in values.items()
    ]
    return Recording(tuple(channels), (Stretch(0, SAMPLES / rate_hz),), reference=reference)


def spec_of(channels=CAP_10_20, **keys):
    usual = {"channel_names": "scalp", "rate_hz": RATE_HZ, "window_s": SAMPLES / RATE_HZ, "clean": "never"}
    return Preprocessing(channels=channels, **(usual | keys))


def taken(source, spec):
    (block,) = stream(source, spec, "file", views=False)
    return dict(zip(block.channels, block.windows[0], strict=True))


def warnings(source, spec):
    return {rule.code: text for rule, text in broken(measure(source), Study(preprocessing=spec))}


def error(found, true):
    """As a share of the variance under an average reference."""
    found, true = (np.array([one[name] for name in true]) for one in (found, true))
    return np.mean(np.square(found - true)) / np.var(true - true.mean(axis=0))


def without(names, lost):
    return [name for name in names if name not in lost.split()]


@pytest.mark.parametrize(
    "cap", [without(CAP_10_20, "Fz Cz Pz"), without(DENSE, " ".join(CAP_10_20)), PINS], ids=len
)
def test_another_cap_is_projected_by_position_whatever_its_order(cap):
    values, true = potentials(cap), potentials(CAP_10_20)

    def projected(values):
        return taken(with_positions(recording(values), "GSN-HydroCel-128"), spec_of())

    found = projected(values)
    assert error(found, true) < 0.05
    assert error(projected(dict(reversed(values.items()))), found) < 1e-9
    misplaced = dict(zip(values, np.random.default_rng(0).permutation(list(values.values())), strict=True))
    assert error(projected(misplaced), true) > 0.5


def test_estimates_from_fewer_electrodes_keep_the_rank_and_repeat_no_spike():
    noise = np.random.default_rng(1).normal(0, 3, (19, SAMPLES))
    true = {name: x + own for (name, x), own in zip(potentials(CAP_10_20).items(), noise, strict=True)}
    values = {name: true[name] for name in without(CAP_10_20, "Fz Cz Pz")}
    found = taken(recording(values), spec_of())
    least = [np.linalg.eigvalsh(np.cov(list(one.values())))[0] for one in (found, true)]
    assert 0.3 < least[0] / least[1] < 3
    spike = 100 * (np.arange(SAMPLES) == 100)
    for name in "F3", "F4":
        echo = taken(recording(values | {name: values[name] + spike}), spec_of())["Fz"] - found["Fz"]
        assert echo[100] > 20 and np.abs(echo[101:]).max() < 20
    fz = estimates(select(recording(values).channels, spec_of()).repair, recording(values).channels)["Fz"]
    for start, stop in (0, 50), (300, 900), (900, SAMPLES):
        np.testing.assert_allclose(fz.read(start, stop), found["Fz"][start:stop], atol=1e-3)


def test_a_stored_study_without_the_key_for_names_takes_another_cap_too():
    source = recording(potentials(without(CAP_10_20, "Fz")))
    assert error(taken(source, spec_of(channel_names="auto")), potentials(CAP_10_20)) < 0.05
    assert "Fz (missing) interpolated" in warnings(source, spec_of(channel_names="auto"))["interpolated"]


def test_pins_of_one_name_on_two_caps_are_not_taken_for_each_other():
    places = {one.name: one.position for one in Montage.of(PINS).electrodes}
    other = recording(potentials([f"E{number}" for number in range(1, 257)]))
    spec = spec_of(PINS, channel_names="own")
    assert error(taken(other, spec), potentials(PINS)) > 0.5
    assert error(taken(other, spec.model_copy(update={"positions": places})), potentials(PINS)) < 0.1


def test_a_stored_study_of_some_pins_does_not_begin_to_clean_them():
    channels = [replace(one, position=None) for one in recording(potentials(PINS)).channels]
    montage = select(channels, spec_of(PINS[:32], channel_names="own")).montage
    assert montage.names == PINS[:32] and not any(one.position for one in montage.electrodes)


@pytest.mark.parametrize(
    ("lost", "named", "spared"),
    [
        ("Fp1 F7 F3 T3 C3 T5 P3 O1", "left temporal", "right"),
        ("T5 P3 Pz P4 T6 O1 O2", "right occipital", "frontal"),
        ("F7 T3 T5", "left temporal", "right"),
        ("Fp1 Fp2 F7 F8 Fz T3 T4 Cz T5 T6 P3 Pz P4", "left temporal", "occipital"),
    ],
)
def test_an_uncovered_region_is_refused_by_name(lost, named, spared):
    with pytest.raises(InputError, match=f"covers too little of the head.*{named}") as raised:
        taken(recording(potentials(without(CAP_10_20, lost))), spec_of())
    assert spared not in raised.value.cause


def test_more_lost_electrodes_are_borne_if_they_are_scattered():
    assert not select(
        recording(potentials(without(CAP_10_20, "Fp1 F4 T3 Cz T6 P3"))).channels, spec_of()
    ).problem


def test_a_dead_or_loud_electrode_is_no_source_and_a_flat_stretch_is_no_signal():
    values, true = potentials(without(DENSE, "Cz")), potentials(["Cz", "O1", "Fp1"])
    spoiled = values | {"C1": 0 * values["C1"], "C2": 50 * values["Oz"]}
    assert error(taken(recording(spoiled), spec_of()), true) < 0.05
    values["C3"][:400] = 0
    (block,) = stream(recording(values), spec_of(("C3-C4",), window_s=2), "file", views=False)
    assert block.index["onset_s"].tolist() == [4, 6]


def test_pairs_are_derived_from_electrodes_or_from_other_pairs():
    x, spec = potentials(CAP_10_20), spec_of(("Fp1-F7", "Fp1-T3", "Fz-Cz"))
    true = {pair: x[pair.split("-")[0]] - x[pair.split("-")[1]] for pair in spec.channels}
    chains = {"F7-Fp1": -true["Fp1-F7"], "F7-T7": x["F7"] - x["T3"], "Fz-Cz": true["Fz-Cz"]}
    for values in x, chains:
        assert error(taken(recording(values), spec), true) < 1e-9
        assert "Fp1-T3" in warnings(recording(values), spec)["derived"]
    few = recording({name: x[name] for name in without(CAP_10_20, "Fz")})
    assert select(few.channels, spec).repair.causes == {"Fz-Cz": "missing"}
    assert error(taken(few, spec), true) < 0.1
    assert "lacks the channels Fp1, Fp2" in select(recording(chains).channels, spec_of()).problem


def test_a_known_reference_is_changed_to_the_studys_and_an_unknown_one_is_not():
    x, spec = potentials([*CAP_10_20, "A1", "A2", "FCz"]), spec_of(recorded_reference="A1/A2")
    true = {name: x[name] - (x["A1"] + x["A2"]) / 2 for name in CAP_10_20}
    source = recording({name: x[name] - x["FCz"] for name in without(x, "FCz")}, "FCz")
    assert error(taken(source, spec), true) < 1e-9 and "rereferenced" in warnings(source, spec)
    assert error(taken(replace(source, reference=""), spec), true) > 0.5
    assert error(taken(replace(source, channels=source.channels[:19]), spec), true) < 0.3
    few = replace(source, channels=source.channels[:2])
    assert "other-reference" in warnings(few, spec_of(CAP_10_20[:2], recorded_reference="A1/A2"))


def test_a_lower_rate_serves_a_study_that_left_its_rate_to_the_files():
    source = recording(potentials(CAP_10_20))
    found = warnings(source, spec_of(rate_hz=200, max_rate_hz=200))
    assert "above 64 Hz" in found["upsampled"] and not any("study needs" in text for text in found.values())
    assert any("needs 200 Hz" in text for text in warnings(source, spec_of(rate_hz=200)).values())
