"""The general blend, as a variant of each paper's preset."""

import pytest

from neurofold.study.load import changed, load_study, preset_names

OUR_OWN = ("eeg", "mrs", "events", "seizures", "epileptogenesis-forecast")
PAPERS = [name for name in preset_names() if not name.startswith(OUR_OWN)]


@pytest.mark.parametrize("preset", PAPERS)
def test_it_has_the_general_presets_model_and_strategy(preset):
    study = load_study(preset)
    blend, general = changed(study, study.variants["blend"]), load_study(study.data.modality)
    assert blend.model == general.model
    for key in "strategy", "equal_subjects", "balance", "validation_share":
        assert getattr(blend.training, key) == getattr(general.training, key)
    assert {transform.name for transform in blend.preprocessing.segment} <= {"zscore"}
