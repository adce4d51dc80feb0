import re

import pandas as pd
import pytest

from neurofold.evaluation.scoring import summarise_levels
from neurofold.registry.deidentify import GENERAL_LIMITS
from neurofold.report.intervals.presentation import IntervalPresentation, cautions
from neurofold.report.results import Results
from neurofold.report.section import Picture
from neurofold.training.outcome import held_out


def test_the_exports_the_card_and_the_figures_agree(detector):
    evaluation = detector[1].evaluation
    marks, subjects = (pd.read_csv(evaluation.folder / f"{name}.csv") for name in ("marks", "subjects"))
    metrics, card = evaluation.summary.metrics["event"], evaluation.card.read_text()
    assert subjects[list(metrics)].mean().to_dict() == pytest.approx(metrics)
    assert f"found {marks['found'].sum()} of {len(marks)} events" in card
    assert f"{evaluation.summary.calibration.parameters['threshold']:.4g} or more" in card
    assert evaluation.summary.evidence["delay"]["median_s"] == pytest.approx(
        marks["delay"].median(), abs=1e-3
    )
    assert not any(subject in card for subject in subjects["subject"])


@pytest.mark.parametrize("later_s", [20, 1e6])
def test_a_detector_that_is_late_or_silent_has_its_mistakes_drawn(detector, workspace, later_s):
    training = detector[1].evaluation.training
    cohort, table = training.prepared.cohort, held_out(training.folds)
    steps = round(later_s / cohort.study.preprocessing.window_s)
    table["answer"] = table.groupby("recording", observed=True)["answer"].shift(steps, fill_value=0)
    levels = summarise_levels(table, cohort.study, (), True)
    results = Results(workspace, cohort, {}, training.folds, training.final, table, levels)
    sections = IntervalPresentation(results).evidence()
    kinds = [one.caption.partition(":")[0] for one in sections["mistakes"].blocks if isinstance(one, Picture)]
    assert kinds == ["Missed"] * 4 + ["False alarm"] * (4 if later_s < 100 else 0)
    assert len({one.caption.split()[1] for one in sections["mistakes"].blocks[1:5]}) == 4
    assert sections["baselines"].values["lead"][0] <= 0


def test_balanced_clips_and_marks_too_brief_to_score_are_warned_of_also_on_a_shared_card():
    assert not list(cautions(0.05, 1))
    notices = list(cautions(0.5, 0.05))
    assert [notice.code for notice in notices] == ["little-background", "brief-marks"]
    assert all(re.match("|".join(GENERAL_LIMITS), notice.message) for notice in notices)
