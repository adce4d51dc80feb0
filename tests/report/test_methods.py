"""The paragraph as a whole is checked wherever a test trains a preset: see `methods_check`."""

import pytest

from neurofold.study import kinds
from neurofold.study.load import changed, load_study, preset_names
from neurofold.study.spec import in_words
from neurofold.training.search.options import Range
from tests.report.methods_check import REPR


@pytest.mark.parametrize("preset", preset_names())
def test_no_variant_of_a_preset_is_described_in_python(preset):
    asked = changed(load_study(preset), {"preprocessing.rate_hz": 256})
    for study in (changed(asked, changes) for changes in [{}, *asked.variants.values()]):
        spec, training = study.preprocessing, study.training
        parts = (study.labels, *spec.signal, *spec.segment, study.model, training.strategy, study.folds)
        for part in (*parts, *training.augmentations):
            assert not REPR.search(part.prose_in(study)), part.prose_in(study)


@pytest.mark.parametrize(
    ("options", "rate_hz", "ending"),
    [
        ({"name": "bandpass", "high_hz": 70}, 200, "from 0.5 Hz to 70 Hz"),
        ({"name": "bandpass", "high_hz": 70}, 140, "from 0.5 Hz"),
        ({"name": "bandpass", "low_hz": None, "high_hz": 70}, 100, None),
        ("notch", 100, None),
        ("mains", 250, "at 50, 60, 100 and 120 Hz"),
        ("mains", 64, None),
    ],
)
def test_a_filter_is_described_as_it_acts_at_the_rate(options, rate_hz, ending):
    study = changed(load_study("eeg"), {"preprocessing.rate_hz": rate_hz})
    text = kinds.SignalTransform.choose(options).prose_in(study)
    assert text.endswith(ending) if ending else not text


def test_options_are_given_in_words():
    assert in_words([[], [64], [128, 32]], "or") == "none, 64 or (128 and 32)"
    assert Range(low=1e-4, high=0.1, log=True).prose() == "0.0001 to 0.1 on a logarithmic scale"
    assert "degree" not in kinds.Model.choose("svm").prose()
