"""Which montages a set of channels allows, and what each trace is made of."""

import pytest

from neurofold.electrodes.positions import CAP_10_20
from neurofold.readers.channel_facts import ChannelFacts
from neurofold.review.viewer.montages import montages_of

BANANA = (
    "Fp1-F7 F7-T3 T3-T5 T5-O1 Fp2-F8 F8-T4 T4-T6 T6-O2 Fp1-F3 F3-C3 C3-P3 P3-O1 Fp2-F4 F4-C4 C4-P4 P4-O2 "
    "Fz-Cz Cz-Pz"
)
MODERN = BANANA.replace("T3", "T7").replace("T4", "T8").replace("T5", "P7").replace("T6", "P8")
SCALP = ["Longitudinal bipolar", "As recorded", "Transverse bipolar", "Average", "Cz"]


def montages(names, **changes):
    usual = {"rate_hz": 256, "unit": "uV", "std": 20, "flat_share": 0, "clipped_share": 0, "missing_share": 0}
    return montages_of([ChannelFacts(name=name, **usual | changes.get(name, {})) for name in names], {})


def labels(traces):
    return " ".join(trace.label for trace in traces)


@pytest.mark.parametrize(
    ("names", "offered"),
    [
        (CAP_10_20, SCALP),
        ([f"EEG {name.upper()}-REF" for name in (*CAP_10_20, "A1", "A2")], [*SCALP, "Ears"]),
        ([f"{name}-Cz" for name in CAP_10_20 if name != "Cz"], SCALP),
        (MODERN.upper().split(), ["Longitudinal bipolar", "As recorded"]),
        (["EEG", "EMG"], ["As recorded"]),
        (["C3-A2", "C4-A1"], ["As recorded"]),
        (
            [f"{shaft}{n}" for shaft in "CT" for n in range(1, 9)],
            ["As recorded", "Average", "Along the shafts"],
        ),
        ([f"LH{n}-LH{n + 1}" for n in range(1, 8)], ["As recorded"]),
    ],
)
def test_only_what_the_channels_allow_is_offered(names, offered):
    assert list(montages(names)) == offered


@pytest.mark.parametrize("pairs", [BANANA, MODERN])
def test_the_double_banana_has_the_names_of_the_file_and_the_heart_below(pairs):
    names = ["ECG", "Photic", *sorted(set(pairs.replace("-", " ").split()))]
    *traces, heart = montages(names)["Longitudinal bipolar"]
    assert labels(traces) == pairs and (heart.label, heart.is_eeg) == ("ECG", False)
    assert [trace.side for trace in traces] == 2 * (4 * ["left"] + 4 * ["right"]) + ["", ""]
    for trace in traces:
        first, second = trace.label.split("-")
        assert trace.terms == ((names.index(first), 1), (names.index(second), -1))


def test_a_pair_that_is_stored_the_other_way_round_is_inverted():
    traces = montages(["F7-Fp1", *BANANA.split()[1:]])["Longitudinal bipolar"]
    assert labels(traces) == BANANA and [trace.terms for trace in traces[:2]] == [((0, -1),), ((1, 1),)]


def test_electrodes_against_different_ears_are_not_subtracted():
    found = montages([f"{name}-{'A2' if name[-1] in '2468' else 'A1'}" for name in CAP_10_20])
    assert labels(found["Longitudinal bipolar"]) == BANANA and "Average" not in found
    assert {"Fp1-Fp2", "Cz-C4"}.isdisjoint(labels(found["Transverse bipolar"]).split())
    assert all(len(trace.terms) == 1 for trace in found["Ears"])


def test_a_small_cap_gets_longer_steps():
    traces = montages(["Fp1", "Fp2", "C3", "C4", "T3", "T4", "O1", "O2"])["Longitudinal bipolar"]
    assert labels(traces) == "Fp1-T3 T3-O1 Fp2-T4 T4-O2 Fp1-C3 C3-O1 Fp2-C4 C4-O2"


def test_the_average_leaves_out_ears_and_bad_electrodes():
    traces = montages([*CAP_10_20, "A1", "A2"], Fp1={"bad": True})["Average"]
    assert len(traces) == 19 and {trace.average for trace in traces} == {tuple(range(1, 19))}


def test_a_shaft_s_pairs_are_neighbours_of_one_rate():
    names = ["LH1", "LH2", "LH3", "LH5", "LH6", "RH9", "RH10", "RH11", "RH12"]
    traces = montages(names, RH12={"rate_hz": 512})["Along the shafts"]
    assert labels(traces) == "LH1-LH2 LH2-LH3 LH5-LH6 RH9-RH10 RH10-RH11"
