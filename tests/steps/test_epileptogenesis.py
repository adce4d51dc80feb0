"""The three presets from files to report, on small cohorts with a strong effect."""

from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import roc_auc_score

from neurofold.report.analyses.explanation.certain_spectra import _windows
from neurofold.report.analyses.performance.controls import control_jobs
from neurofold.report.results import Results
from neurofold.review.opening import open_session
from neurofold.simulate.rodents import FIRST_STIMULATION
from neurofold.simulate.signals import background, write_edf
from neurofold.steps.evaluate import evaluate
from neurofold.steps.predict import predict
from neurofold.steps.run import run
from neurofold.study.load import changed
from neurofold.training.outcome import held_out
from tests.report.methods_check import check_methods, numbers

SMALL = ("preprocessing.rate_hz=128", "simulation.effect=3", "gate.holdout_share=0", "gate.minimum={}")
TINY = (*SMALL, "simulation={stimulated: 2, controls: 0, minutes: 0.5, brief_days: []}", "training.epochs=1")


@pytest.fixture(scope="module")
def detection(simulated, workspace):
    cohort = "simulation={stimulated: 2, controls: 2, minutes: 4, brief_days: [3]}"
    return run(simulated("epileptogenesis", *SMALL, cohort, "training.epochs=10"), workspace)


def results_of(evaluation, workspace):
    training = evaluation.training
    cohort, summaries = training.prepared.cohort, training.prepared.summaries
    return Results(workspace, cohort, summaries, training.folds, training.final, held_out(training.folds), {})


def test_a_review_asks_about_labelled_spans_and_leaves_the_controls_alone(detection, workspace):
    session = open_session(f"{detection.name}/{detection.version}", workspace, sample=99)
    asked = [one for one in session.items if one.kind == "label"]
    labelled = [m for m in session.cohort.members if not m.labels.control for _ in m.labels.spans]
    assert sorted(one.recording for one in asked) == sorted(member.name for member in labelled)
    assert all(one.opinion and one.stop_s <= session.members[one.recording].facts.duration_s for one in asked)


def test_the_methods_give_the_days_and_count_what_was_left_out(detection):
    training, text = detection.evaluation.training, (detection.evaluation.folder / "methods.txt").read_text()
    check_methods(text, training.final, training.folds)
    assert "'baseline' from 3 to 0 days before the stimulation" in text
    analysed, controls, unlabelled = numbers(
        "analysed # .+? were # recordings of 2 .+?controls and # rec", text
    )
    assert analysed + controls + unlabelled == len(training.prepared.cohort.members)


def test_one_animal_is_left_out_and_controls_train_only_each_other(detection, workspace):
    training = detection.evaluation.training
    sides = [(outcome.fold.train_subjects, outcome.fold.test_subjects) for outcome in training.folds]
    assert sides == [(["rat-2"], ["rat-1"]), (["rat-1"], ["rat-2"])]
    cohort = training.prepared.cohort
    jobs = control_jobs(cohort.study.evaluation.analyses[1], workspace, cohort)
    trained = [set(job.outcome().table("roles")["subject"]) for job in jobs]
    assert trained == [{"control-2"}, {"control-1"}]
    assert [set(job.outcome().table("predictions")["subject"]) for job in jobs] == trained[::-1]


def test_the_report_opens_with_pooled_aucs_and_the_sensitivity_of_the_answers(detection):
    summary, page = detection.evaluation.summary, detection.evaluation.report.read_text()
    sensitivity = summary.answers[summary.answer_level].metrics["sensitivity"]
    assert (
        f"<span>Sensitivity for &#39;{summary.positive_class}&#39;</span><strong>{sensitivity:.2f}<" in page
    )
    assert "AUC over 60 min" in page and "Sensitivity over" not in page


def test_pooled_figures_follow_from_the_held_out_predictions(detection):
    evaluation = detection.evaluation
    lengths = {
        row["length_s"]: row["auc"] for row in evaluation.summary.analyses["pooling-lengths"]["lengths"]
    }
    assert list(lengths) == [5, 30, 60, 120, 300, 600, 1200, 1800, 3600]
    rows = held_out(evaluation.training.folds).query("label >= 0 and not control")
    for length_s in 5, 30:
        pools = rows.groupby(["fold", "recording", rows["onset_s"] // length_s], observed=True)
        folds = pools[["label", "p1"]].mean().groupby("fold", observed=True)
        assert lengths[length_s] == pytest.approx(
            np.mean([roc_auc_score(f["label"], f["p1"]) for _, f in folds])
        )
    assert 0.7 < lengths[5] < lengths[3600]


def test_the_report_holds_every_analysis(detection):
    evaluation = detection.evaluation
    analyses, page = evaluation.summary.analyses, evaluation.report.read_text()
    assert set(analyses["controls"]) == {"scored", "trained"}
    assert {row["annotation"] for row in analyses["segment-maps"]["annotations"]} == {"spike", "sharp wave"}
    for text in "Score distributions", "Class scores over time", "since too few are certain", "Share dropped":
        assert text in page
    layer = pd.read_csv(evaluation.folder / "last-layer.csv")
    assert layer["channel"].nunique() == 16 and layer["recording"].str.startswith("rat-1/").all()
    course = pd.read_csv(evaluation.folder / "class-scores.csv")
    summaries = evaluation.training.prepared.summaries
    assert course["segments"].sum() == sum(summary.segments for summary in summaries.values())


def test_predict_gives_an_animals_scores_over_time(detection, workspace, tmp_path):
    folder = f"{detection.evaluation.training.prepared.cohort.folder}/rat-2"
    result = predict(f"{detection.name}/{detection.version}", [folder], workspace, tmp_path)
    assert [path.name for path in result.files] == ["class-scores.csv", "class-scores.png"]
    assert result.files[1].read_bytes().startswith(b"\x89PNG")
    table = pd.read_csv(result.files[0], parse_dates=["start"])
    assert set(table["subject"]) == {"rat-2"}
    assert list(table["start"].dt.strftime("%Y-%m-%d_%H%M.edf")) == [d.entry.name for d in result.diagnoses]
    scores = [diagnosis.segments["p1"].mean() for diagnosis in result.diagnoses]
    np.testing.assert_allclose(table["p_epileptogenesis"], scores, atol=1e-6)


def write_gapped(path, start, onsets_s):
    """EDF+D, with a record of one second at each onset."""
    noise = 50 * background(np.random.default_rng(0), (1, 512 * len(onsets_s)), 512)
    write_edf(path, noise, ["EEG DG"], 512, start, [(0, None, "room for the onsets")])
    raw = path.read_bytes().replace(b"EDF+C", b"EDF+D")
    records = np.frombuffer(raw[768:], np.uint8).reshape(len(onsets_s), -1)
    timed = [bytes(r[:1024]) + b"+%d\x14\x14" % onset_s for r, onset_s in zip(records, onsets_s, strict=True)]
    path.write_bytes(raw[:768] + b"".join(record.ljust(records.shape[1], b"\0") for record in timed))


def test_staging_with_overlapping_windows_a_gap_and_dead_files(simulated, workspace):
    study = simulated("epileptogenesis-staging", *TINY, "evaluation.analyses=[pooling-lengths, controls]")
    gapped, *dead = sorted(Path(study.data.path, "rat-1").iterdir())[:3]
    # It starts a day before the stimulation, and goes on after 2.75 and 4 days of latency.
    onsets_s = [round(day * 86_400) + second for day in (0, 3.75, 5) for second in range(12)]
    write_gapped(gapped, FIRST_STIMULATION - timedelta(days=1), onsets_s)
    for path in dead:
        write_edf(
            path, np.zeros((1, 512 * 30)), ["EEG DG"], 512, datetime.strptime(path.stem, "%Y-%m-%d_%H%M")
        )
    evaluation = evaluate(study, workspace)
    rows = held_out(evaluation.training.folds)
    assert rows.loc[rows["recording"] == f"rat-1/{gapped.name}", "label"].tolist() == [0, 0, -1, -1, 2, 2]
    notices = {notice.code: notice.message for notice in evaluation.summary.notices}
    assert notices["overlapping-windows"].startswith("rat-1 has")
    assert notices["no-segments"].startswith("2 recordings") and "no-controls" in notices
    assert list(pd.read_csv(evaluation.folder / "pooling.csv")["positive"][:3]) == [
        "baseline",
        "early",
        "late",
    ]


def test_the_fft_presets_spectra_are_those_of_the_waveforms(simulated, workspace):
    study = simulated("epileptogenesis-fft", *TINY, "evaluation.analyses=[segment-maps, certain-spectra]")
    results = results_of(evaluate(study, workspace), workspace)
    assert results.final.info.example == (1, 321)
    waveforms = results.examples(study=changed(results.study, {"preprocessing.segment": []}))
    rows = np.arange(0, len(waveforms), 5)
    np.testing.assert_allclose(_windows(results, waveforms.index.iloc[rows]), waveforms.load(rows), atol=0.01)
