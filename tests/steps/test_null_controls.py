"""Every simulator, from files to held-out scores: what is planted is found, and without it nothing is."""

import pytest
from scipy.stats import mannwhitneyu

from neurofold.evaluation.pooling import at_level
from neurofold.steps.preprocess import preprocess
from neurofold.steps.train import train_folds
from neurofold.study.load import changed
from neurofold.study.methods import BUILT_IN
from neurofold.training.outcome import held_out

QUICK = "folds={name: kfold, k: 2}", "training={validation_share: 0, batch_size: 16, learning_rate: 0.01}"
EFFECTS = "simulation.effect=3", "simulation.effect=0"
# The preset, the level whose cases are independent, the two cohorts, and the keys that both share.
CASES = {
    "slowing": ("eeg", "subject", EFFECTS, "simulation={subjects: 28, duration_s: 8}", "model=waveform"),
    "spectra": (
        "tumor-distilled",
        "subject",
        EFFECTS,
        "simulation={subjects: 40, spectra_mean: 4, spectra_sd: 2}",
        "training={epochs: 2, strategy: {runs: 4}}",
    ),
    "rodents": (
        "epileptogenesis",
        "recording",
        EFFECTS,
        "simulation={stimulated: 6, controls: 0, minutes: 0.5, days: [-3, -2, -1, 6, 7, 8], brief_days: []}",
        "preprocessing.rate_hz=128",
        "training.epochs=8",
    ),
    "pathology": (
        "pathology",
        "subject",
        EFFECTS,
        "simulation={subjects: 28, duration_s: 12}",
        "preprocessing.skip_s=0",
        "model={name: shallow-convnet, filters: 4, crop_step: 150}",
        "training.epochs=15",
    ),
    "intracranial": (
        "focus",
        "channel",
        EFFECTS,
        "simulation={subjects: 8, channels: 6, duration_s: 20, rate_hz: 256}",
        "preprocessing.window_s=5",
        "model={widths_1d: [8, 8], widths_2d: [4]}",
        "training.epochs=10",
    ),
    "spikes": (
        "spikes",
        "segment",
        ("simulation.snr=[10]", "simulation.snr=[1e-6]"),
        "simulation={subjects: 4, duration_s: 40, share: 0.3, raters: 1}",
        "preprocessing.views=[]",
        "training.epochs=8",
    ),
}


def scores_by_class(study, workspace, level):
    """Of one fold: folds that train on each other's cases err alike, which the rank test ignores."""
    prepared = preprocess(study, workspace)
    folds, _ = train_folds(workspace, prepared, prepared.plan.folds[:1])
    table = at_level(study.evaluation.pooling, held_out(folds), level)
    return [table["p1"][table["label"] == label] for label in (1, 0)]


@pytest.mark.parametrize("name", sorted(BUILT_IN["Simulation"].keys() - {"seizures", "sedation"}))
def test_only_what_is_planted_is_found(name, simulated, workspace):
    """Those without classes to rank have their null controls in test_events.py and test_courses.py."""
    preset, level, cohorts, *keys = CASES[name]
    studies = [simulated(preset, *QUICK, *keys, cohort) for cohort in cohorts]
    assert studies[0].simulation.name == name
    # The blend was made for a label per file, so it is tried on labels by time and by channel too.
    blend = [studies[0].variants["blend"]] if studies[0].labels.name in ("timeline", "channel") else []
    for changes in {}, *blend:
        planted, nothing = (scores_by_class(changed(one, changes), workspace, level) for one in studies)
        assert mannwhitneyu(*planted, alternative="greater").pvalue < 0.005
        assert mannwhitneyu(*nothing).pvalue > 0.01
