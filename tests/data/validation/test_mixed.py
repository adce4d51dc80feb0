"""A cohort of several caps, references and rates is brought to common ones, with no key to set."""

from types import SimpleNamespace

import pytest

from neurofold.data.manifests.entry import Entry
from neurofold.data.validation.auto_values import resolve_auto
from neurofold.data.validation.facts import Facts
from neurofold.data.validation.mixed import mixed_notices
from neurofold.data.validation.rules import broken
from neurofold.data.validation.traits import traits
from neurofold.electrodes.montage import Montage
from neurofold.electrodes.positions import CAP_10_20
from neurofold.readers.channel_facts import ChannelFacts
from neurofold.readers.recording import Stretch
from neurofold.study.schema import Study

SIXTEEN = tuple(name for name in CAP_10_20 if not name.endswith("z"))
EGI = tuple(f"E{number}" for number in range(1, 129))
BIOSEMI = tuple(f"{bank}{number}" for bank in "ABCD" for number in range(1, 33))
PAIRS = ("Fp1-F7", "F7-T3", "T3-T5", "T5-O1", "Fp2-F8", "F8-T4", "T4-T6", "T6-O2")


def facts(count, names=CAP_10_20, rate_hz=256, reference=""):
    """Pins have their places, as a cap's name gives them."""
    sound = {"unit": "uV", "std": 20, "flat_share": 0, "clipped_share": 0, "missing_share": 0}
    places = {one.name: one.position for one in Montage.of(names, ("pin",) * len(names)).electrodes}
    channels = [
        ChannelFacts(name=name, rate_hz=rate_hz, position=places.get(name), **sound) for name in names
    ]
    one = Facts(
        modality="eeg", signal_hash="", channels=channels, stretches=[Stretch(0, 60)], reference=reference
    )
    return [one] * count


def resolved(cohort):
    study = resolve_auto(Study(), [], cohort)
    assert not [message for one in cohort for rule, message in broken(one, study) if rule.fatal]
    assert resolve_auto(study, [], cohort) == study
    return study.preprocessing


@pytest.mark.parametrize(
    ("most", "rest", "chosen"),
    [
        (CAP_10_20, SIXTEEN, SIXTEEN),
        (EGI, CAP_10_20, CAP_10_20),
        (BIOSEMI, CAP_10_20, CAP_10_20),
        (CAP_10_20, PAIRS, PAIRS),
    ],
)
def test_caps_are_brought_to_what_all_of_them_can_give(most, rest, chosen):
    assert set(resolved(facts(3, most) + facts(2, rest)).channels) == set(chosen)


def test_one_stray_file_changes_nothing_for_the_others():
    spec = resolved(facts(5, reference="A1/A2") + facts(1, SIXTEEN, reference="FCz"))
    assert (set(spec.channels), spec.signal, spec.recorded_reference) == (set(CAP_10_20), (), "A1/A2")


def test_a_cohort_that_is_referenced_to_one_of_its_electrodes_is_averaged():
    spec = resolved(facts(5, reference="Cz"))
    assert ([one.name for one in spec.signal], spec.recorded_reference) == (["average-reference"], "")


def test_references_and_rates_are_settled_said_and_audited():
    cohort = facts(3, rate_hz=500, reference="A1/A2") + facts(2, SIXTEEN, 128)
    spec = resolved(cohort)
    assert (spec.rate_hz, [one.name for one in spec.signal]) == (128, ["average-reference"])
    assert mixed_notices(cohort, spec)[0].message == (
        "The recordings were not all made alike: 2 caps (of 16, 19 channels), brought to 16 channels; "
        "2 references (A1/A2, not stated), brought to the average; 2 rates (128, 500 Hz), brought to 128 Hz."
    )
    members = [
        SimpleNamespace(name=str(n), facts=one, entry=Entry(str(n), str(n))) for n, one in enumerate(cohort)
    ]
    assert {"the set of electrodes", "the reference", "the sampling rate"} <= set(traits(members))
    alike = resolved(facts(5))
    assert not (
        alike.signal
        or alike.recorded_reference
        or mixed_notices(facts(5), alike)
        or len(traits(members[:3]).columns)
    )


def test_a_study_that_names_the_files_own_pairs_gets_them():
    labels = ("F3-A2", "F4-A1", "C3-A2", "C4-A1")
    study = Study(preprocessing={"signal": [{"name": "bipolar", "pairs": labels[2:]}]})
    cohort = facts(4, labels, reference="A1/A2")
    assert set(resolve_auto(study, [], cohort).preprocessing.channels) == set(labels)
    assert set(resolved(cohort).channels) == {"F3", "F4", "C3", "C4"}
