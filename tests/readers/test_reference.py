"""An electrode that the others were measured against is sound, and a dead one is not."""

import numpy as np
import pytest

from neurofold.data.preprocessing.channels import select
from neurofold.data.preprocessing.segments import stream
from neurofold.data.validation.facts import measure
from neurofold.data.validation.rules import broken
from neurofold.electrodes.positions import CAP_10_20
from neurofold.readers.reference import with_reference
from neurofold.readers.summary import summarise
from neurofold.study.schema import Preprocessing, Study
from tests.quality.scalp import RATE_HZ, ROW, healthy, recording

VALUES = healthy(seconds=16)


def spec_of(channels=CAP_10_20, **keys):
    usual = {"channel_names": "scalp", "rate_hz": RATE_HZ, "clean": "always", "signal": ["average-reference"]}
    return Preprocessing(channels=channels, **(usual | keys))


def windows(source, spec):
    return np.concatenate([block.windows for block in stream(source, spec, "file", views=False)])


def against(reference, *, stored=True, label="{}", offset=0):
    names = [name for name in CAP_10_20 if stored or name != reference]
    values = VALUES[[ROW[name] for name in names]] - VALUES[ROW[reference]] + offset
    return with_reference(recording(values, [label.format(name) for name in names]))


@pytest.mark.parametrize("clean", ["always", "never"])
@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("Cz", {}),
        ("Pz", {}),
        ("C3", {}),
        ("Cz", {"stored": False}),
        ("Cz", {"label": "EEG {}-Cz"}),
        ("O1", {"stored": False, "label": "{} - O1"}),
    ],
)
def test_a_scalp_reference_gives_the_same_segments_as_any_other(name, keys, clean):
    source, spec = against(name, **keys), spec_of(clean=clean)
    assert source.reference == name
    assert not broken(measure(source), Study(preprocessing=spec))
    np.testing.assert_allclose(windows(source, spec), windows(recording(VALUES), spec), atol=1e-3)


def test_a_constant_reference_counts_as_zero():
    values = VALUES - VALUES[ROW["Cz"]]
    values[ROW["Cz"]] = 0.05
    source = with_reference(recording(values))
    np.testing.assert_allclose(windows(source, spec_of()), windows(against("Cz"), spec_of()), atol=1e-3)


def test_a_study_without_a_reference_gets_the_average_and_no_row_of_zeros():
    found = windows(against("Cz"), spec_of(signal=[]))
    np.testing.assert_allclose(found, windows(recording(VALUES), spec_of()), atol=1e-3)
    alone = stream(against("Cz"), spec_of("all", signal=[], per_channel=True), "file", views=False)
    assert {name for block in alone for name in block.index["channel"]} == set(CAP_10_20) - {"Cz"}


@pytest.mark.parametrize("reference", [CAP_10_20, ("T3", "T4"), ("O1",)], ids=len)
@pytest.mark.parametrize("dead", ["Cz", "F4", "T6"])
def test_a_dead_electrode_is_no_reference(reference, dead):
    values = VALUES - VALUES[[ROW[name] for name in reference]].mean(axis=0)
    values[ROW[dead]] = 0
    source = with_reference(recording(values))
    assert source.reference != dead
    assert measure(source).quality.shares(dead) == {"flat": 1}
    kept = [name for name in CAP_10_20 if name != dead]
    assert with_reference(recording(values[[ROW[name] for name in kept]], kept)).reference != dead


def test_a_model_that_lists_the_labels_keeps_its_pairs():
    source = against("Cz", stored=False, label="EEG {}-Cz")
    pairs = tuple(f"{name}-Cz" for name in CAP_10_20 if name != "Cz")
    selection = select(source.channels, spec_of(pairs))
    assert (selection.names, selection.rows) == (pairs, tuple(range(18)))
    summary = summarise(source)
    assert (len(summary["channels"]), summary["reference"]) == (18, "Cz")
