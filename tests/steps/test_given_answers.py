"""A fold's model, given its held-out raw files, answers exactly as the report counts."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from neurofold.data.preprocessing.examples import concatenate
from neurofold.evaluation.pooling import levels_of, probabilities_in
from neurofold.evaluation.scoring import summarise_levels
from neurofold.prediction.diagnose import diagnosing
from neurofold.report.methods import methods
from neurofold.report.pages.files import summarise
from neurofold.report.results import Results
from neurofold.steps.preprocess import preprocess
from neurofold.steps.train import train_folds
from neurofold.study.load import changed, preset_names
from neurofold.training.outcome import held_out
from tests.report.methods_check import check_methods

KEEN = "prediction={operating_point: sensitivity, target: 0.9}"
EEG = ("simulation={subjects: 8, duration_s: 12}", "folds.k=2")
MRS = ("simulation={subjects: 16, spectra_mean: 3, spectra_sd: 1}", "folds.k=2")
RODENTS = (
    "simulation={stimulated: 2, controls: 0, minutes: 0.5, brief_days: []}",
    "preprocessing.rate_hz=128",
)
FOCUS = (
    "simulation={subjects: 2, channels: 4, duration_s: 40, rate_hz: 256}",
    "preprocessing={window_s: 4, rate_hz: 256}",
    "folds={name: kfold, k: 2}",
)
SMALL = {
    "eeg": EEG,
    "eeg-classic": (*EEG, "model.candidates=[spectral, covariance]"),
    "mrs": MRS,
    "mrs-classic": MRS,
    "tumor-distilled": (*MRS, "training.strategy.runs=2"),
    "tumor-mil": (*MRS, "training.strategy.size=3"),
    "epileptogenesis": RODENTS,
    "epileptogenesis-fft": RODENTS,
    "epileptogenesis-staging": RODENTS,
    "focus": (*FOCUS, "model={widths_1d: [8, 8], widths_2d: [4]}"),
    "focus-entropy": FOCUS,
    "focus-pu": FOCUS,
    "pathology": ("simulation={subjects: 8, duration_s: 75, test_share: 0.3}", "model.filters=[4, 4, 4, 4]"),
    "spikes": (
        "simulation={subjects: 4, duration_s: 40, share: 0.2}",
        "training.epoch_size=128",
        "folds.k=2",
    ),
}
NO_CLASSES = {"events", "seizures", "seizures-rodent", "epileptogenesis-forecast"}
"""test_events.py and test_forecast.py test their answers."""


def first_fold(study, workspace):
    """The results of the first fold, and its model as it would be registered."""
    prepared = preprocess(study, workspace)
    folds, _ = train_folds(workspace, prepared, prepared.plan.folds[:1])
    cohort, rows = prepared.cohort, held_out(folds)
    levels = dict.fromkeys(levels_of(rows, cohort.has_subjects))
    results = Results(workspace, cohort, prepared.summaries, tuple(folds), folds[0], rows, levels)
    model = folds[0].model()
    info = model.info.model_copy(update={"study": cohort.study, "calibration": results.calibration})
    return results, replace(model, info=info)


def same(counted, given, keys):
    both = counted.merge(given, on=keys, suffixes=("", "_given"))
    assert len(both) == len(counted) > 0
    for column in given.columns.drop(keys):
        np.testing.assert_allclose(both[column].astype(float), both[f"{column}_given"], atol=1e-4)


def check(results, model):
    tested, classes = {piece.recording for piece in results.final.fold.test}, results.classes
    with diagnosing(model, [m.entry for m in results.cohort.members if m.name in tested]) as found:
        by_subject = model.answers(model.predict(concatenate([one.examples for one in found])), "subject")
    segments = pd.concat(one.segments for one in found)
    recordings = pd.DataFrame(
        {"recording": one.entry.name, "answer": classes.index(one.label), "uncertain": one.uncertain}
        | {f"p{i}": one.probabilities[name] for i, name in enumerate(classes)}
        for one in found
    )
    channels = pd.DataFrame(
        {"recording": one.entry.name, "channel": item["name"], "answer": classes.index(item["label"])}
        for one in found
        for item in one.to_json().get("channels", ())
    )
    given = {
        "segment": (segments[["recording", "channel", "onset_s", "answer", "uncertain"]], 3),
        "channel": (channels, 2),
        "recording": (recordings, 1),
        "subject": (by_subject[["subject", "answer", *probabilities_in(by_subject)]], 1),
    }
    assert results.answer_level in results.answers
    for level, counted in results.answers.items():
        table, keys = given[level]
        same(counted, table, list(table.columns[:keys]))
    return found


@pytest.mark.parametrize("preset", sorted(set(preset_names()) - {"eeg-blend", "mrs-blend"} - NO_CLASSES))
def test_a_fold_answers_as_the_report_counts_and_is_as_the_methods_say(preset, simulated, workspace):
    results, model = first_fold(simulated(preset, *SMALL[preset], KEEN, "training.epochs=1"), workspace)
    found = check(results, model)
    assert all((one.events is not None) == (preset == "spikes") for one in found)
    levels = summarise_levels(
        results.predictions, results.study, results.classes, results.cohort.has_subjects
    )
    results = replace(results, levels=levels)
    check_methods(methods(results, summarise(results, [], [], ())), results.final, results.folds)


def test_bags_count_each_file_alone_by_recording_and_together_by_subject(simulated, workspace, tmp_path):
    study = simulated("tumor-mil", *SMALL["tumor-mil"], "training.epochs=2")
    table = pd.read_csv(Path(study.data.path, "manifest.csv"))
    points = table.loc[:, table.columns.str.match(r"\d")]
    for number, spectrum in points.iterrows():
        spectrum.rename_axis("ppm").rename("intensity").to_csv(tmp_path / f"{number}.csv")
    listing = table[["subject", "label"]].assign(path=[f"{number}.csv" for number in table.index])
    listing.to_csv(tmp_path / "manifest.csv", index=False)
    results, model = first_fold(changed(study, {"data.path": str(tmp_path)}), workspace)
    assert list(results.answers) == ["recording", "subject"]
    assert not np.allclose(results.predictions["p1"], results.predictions["file_p1"], atol=1e-4)
    check(results, model)
