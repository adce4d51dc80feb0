"""A cohort with each way of dropping out and a manifest full of identifiers, with its learning curves."""

import numpy as np
import pandas as pd
import pytest

from neurofold.report.analyses.performance.learning_curve import LearningCurve, curves_of
from neurofold.steps.evaluate import evaluate
from neurofold.steps.preprocess import preprocess
from neurofold.study.load import load_study
from tests.conftest import INLINE

SUBJECTS, POINTS = 84, 96


@pytest.fixture(scope="module")
def evaluated(tmp_path_factory, workspace):
    """`score` is spread thinly over the whole spectrum, so it takes many subjects to learn."""
    rng, number = np.random.default_rng(0), np.arange(SUBJECTS)
    ppm = np.linspace(4.2, 0.5, POINTS).round(3)
    peaks = 1 / (1 + np.square((ppm - np.linspace(0.8, 3.9, 16)[:, None]) / 0.04))
    heights = rng.uniform(0.6, 1.4, (SUBJECTS, 16))
    columns = {
        "subject": [f"s{one}" for one in number],
        "label": np.where(number < 2, "other", np.where(number % 2, "patient", "control")),
        "score": heights @ np.tile([1, -1], 8),
        "age": np.where(number % 10 == 9, np.nan, 20 + number),
        "sex": np.where(number % 4 == 1, "=f", "m"),
        "doctor": np.where(number == 7, "Dr Rare", "Dr Usual"),
        "person": [f"Person {one}" for one in number],
        "hospital": 7_000_000 + number,
    }
    spectra = heights @ peaks + rng.normal(0, 0.01, (SUBJECTS, POINTS))
    spectra[2] = 0
    table = pd.DataFrame(columns).join(pd.DataFrame(spectra, columns=ppm))
    table.loc[3, "label"] = ""
    table.to_csv(path := tmp_path_factory.mktemp("paper") / "spectra.csv", index=False)
    keys = [
        *(INLINE, "folds.k=2", "validation.on_failure=exclude", "model.inner_folds=2"),
        "model.candidates=[{name: points, max_shift: 0}]",
        "preprocessing={first_order_phase: false, remove_baseline: false}",
        "evaluation.analyses=[{name: learning-curve, shares: [0.2, 0.45]}]",
    ]
    return lambda *own: evaluate(load_study("mrs", data=str(path), overrides=[*keys, *own]), workspace)


@pytest.fixture(scope="module")
def noise(evaluated):
    return evaluated("name=paper-noise", "labels.classes=[control, patient]")


def test_the_flow_adds_up(noise):
    flow = pd.read_csv(noise.folder / "participant-flow.csv")
    stages = flow.groupby("Stage")[["Recordings", "Subjects"]].sum()
    assert stages.to_dict()["Subjects"] == {"Listed": 84, "Refused": 2, "Left out": 2, "Analysed": 80}
    assert list(stages["Recordings"]) == list(stages["Subjects"])
    assert noise.summary.levels["subject"].count == 80


def test_the_cohorts_table_is_as_counted_by_hand_and_names_nobody(noise):
    path = noise.folder / "cohort-table.csv"
    table = pd.read_csv(path, index_col=0)
    assert dict(table.loc["Subjects"]) == {"All": "80", "control": "40", "patient": "40"}
    assert list(table.loc["sex: =f"]) == ["20 (25%)", "0 (0%)", "20 (50%)"]
    assert list(table.loc["age, missing"]) == ["8 (10%)", "0 (0%)", "8 (20%)"]
    assert table.loc["age, mean (SD)", "control"] == "63.0 (23.4)"
    assert not any(word in path.read_text() for word in ("Rare", "Person", "hospital"))


def test_the_checklist_leaves_to_the_authors_what_a_run_cannot_know(noise):
    items = pd.read_csv(noise.folder / "tripod-ai.csv", index_col="Item")
    assert {int(item.rstrip("abcdefg")) for item in items.index} == set(range(1, 28))
    assert items.loc["17", "Status"] == "authors only" and pd.isna(items.loc["17", "From this run"])
    assert f"AUC {noise.summary.metrics['subject']['auc']:.2f} (" in items.loc["23a", "From this run"]
    assert noise.to_json()["evidence"]["calibration"]["intervals"].keys() == {"slope", "intercept"}


def test_the_curve_of_noise_stays_flat(noise):
    curve = noise.summary.analyses["learning-curve"]["subjects"]
    assert len(curve["points"]) == 3 and not curve["rising"]
    assert curve["gain"]["interval"][0] < 0 < curve["gain"]["interval"][1]
    assert "cannot tell whether more would help" in noise.report.read_text()


def test_the_curve_of_what_takes_many_subjects_rises_to_the_runs_own_figure(evaluated):
    result = evaluated("name=paper-score", "target.column=score")
    curve = result.summary.analyses["learning-curve"]["subjects"]
    values = [point["value"] for point in curve["points"]]
    assert curve["rising"] and values == sorted(values)
    assert values[-1] == pytest.approx(result.summary.metrics["subject"]["r2"])


def test_fewer_minutes_cut_only_the_training_side_and_leave_an_event_to_learn(detector, workspace):
    prepared = preprocess(detector[0], workspace)
    curve = curves_of(LearningCurve(minutes=(0.02, 3, 60)), workspace, prepared.cohort)["minutes"]
    assert list(curve.smaller) == [3] and curve.whole == pytest.approx(4, abs=0.1)
    assert [fold.test for fold in curve.smaller[3]] == [fold.test for fold in prepared.plan.folds]
    assert {piece.stop_s for fold in curve.smaller[3] for piece in fold.train} == {180}
