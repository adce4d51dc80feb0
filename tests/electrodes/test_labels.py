"""A reference that labels share is no part of an electrode's name."""

from itertools import pairwise

import pytest

from neurofold.electrodes.labels import read_labels
from neurofold.electrodes.names import canonical
from neurofold.electrodes.positions import CAP_10_20
from neurofold.signal.montages import CHAINS

CAP = tuple(name for name in CAP_10_20 if name != "Cz")


@pytest.mark.parametrize(
    ("form", "reference"),
    [
        ("EEG {}-Cz", "Cz"),
        ("{}:Cz", "Cz"),
        ("EEG {}-EEG CZ", "Cz"),
        ("{}_Cz", "Cz"),
        ("EEG {} - A1", "A1"),
        ("{}/M1", "M1"),
        ("{}A2", "A2"),
        ("{}-A1A2", "A1A2"),
        ("{}-(A1+A2)/2", "(A1+A2)/2"),
        ("{}-Avg", "average"),
        ("EEG {}-LE", "A1/A2"),
        ("EEG {}-REF", ""),
        ("{}", ""),
    ],
)
def test_a_shared_reference_is_taken_off(form, reference):
    others = ("ECG", "EOG-A1", "T1-T2")
    found = read_labels((*map(form.format, CAP), *others))
    assert (tuple(map(canonical, found.names)), found.reference) == ((*CAP, *others), reference)


def test_the_two_ears_are_one_reference():
    found = read_labels(("Fp1-A1", "Fp2-A2", "C3-A1", "C4-A2", "E1-A2"))
    assert found.names[:4] == ("Fp1", "Fp2", "C3", "C4")
    assert found.reference == "A1/A2"


@pytest.mark.parametrize(
    "labels",
    [
        *([f"{a}-{b}" for chain in chains for a, b in pairwise(chain.split())] for chains in CHAINS.values()),
        ["EEG Fpz-Cz", "EEG Pz-Oz"],
        ["C3-A2", "C4-A1"],
        ["F3-A1", "F3-A2", "C3-A1", "C3-A2", "O1-A1", "O1-A2"],
        ["C3", "C3-A2", "C4-A1", "O1-A2", "O2-A1"],
        [f"A{number}-A{number + 1}" for number in range(1, 9)],
        ["C3-4", "C4-5"],
        ["Fp1-Delta", "Fp2-Delta", "O1-Delta"],
    ],
)
def test_pairs_stay_pairs(labels):
    found = read_labels(tuple(labels))
    assert (list(found.names), found.reference) == (labels, "")


def test_mnes_numbers_for_copies_are_taken_off():
    assert read_labels(("F8-T8", "T8-P8-0", "T8-P8-1")).names == ("F8-T8", "T8-P8", "T8-P8")
    assert read_labels(("F8-T8", "T8-P8-1")).names == ("F8-T8", "T8-P8")
