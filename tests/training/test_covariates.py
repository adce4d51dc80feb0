import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LogisticRegression

from benchmarks.added_value import added_value, cohort
from neurofold.study.schema import Study
from neurofold.targets.base import target_of
from neurofold.training.covariates.fitting import LINE_PENALTY, fit_stage
from neurofold.training.covariates.terms import design, fit_covariate

SUBJECTS = pd.Series(list("abcdefgh"))


@pytest.mark.parametrize("kind", ["classes", "number", "survival"])
def test_a_signal_that_mirrors_age_gains_nothing_and_one_that_adds_does(kind):
    mirror, adds = (added_value(kind, case, 200, 0) for case in ("mirrors a bend", "adds"))
    assert mirror["covariates_alone"] > mirror["signal_alone"] - 0.05  # A straight line would be at chance.
    assert mirror["gain"] < 0.015 and not mirror["adds"]
    assert adds["adds"] and adds["gain"] > 0.08 and adds["interval"][0] < adds["gain"] < adds["interval"][1]


def test_a_few_inner_scores_serve_as_those_of_a_network_must():
    assert added_value("number", "adds", 200, 0, scored=0.15)["adds"]
    assert added_value("number", "mirrors a long tail", 200, 0, scored=0.15)["gain"] < 0.015


def test_the_covariates_alone_are_a_penalised_logistic_regression():
    index, score, cells = cohort("classes", "adds", 200, 1)
    for name, value in zip(index["recording"], score, strict=True):
        cells[name]["grade"] = "high" if value > 0 else "low"
    target = target_of(Study.model_validate({"target": "classes", "covariates": ["grade"]}), ("well", "ill"))
    stage, _ = fit_stage(target, index, index.assign(p0=0.5, p1=0.5), cells)
    terms = design(stage.covariates, list(cells.values()))
    peer = LogisticRegression(C=2 / LINE_PENALTY, class_weight="balanced").fit(terms[:, 1:], index["label"])
    ours = target.predictions(terms @ stage.alone)["p1"]
    np.testing.assert_allclose(ours, peer.predict_proba(terms[:, 1:])[:, 1], atol=0.003)
    assert stage.slope == 0


def test_a_subject_s_truth_does_not_shape_the_prediction_that_calibration_sees():
    index, score, cells = cohort("number", "adds", 20, 0)
    target = target_of(Study.model_validate({"target": "number", "covariates": ["sex"]}))
    seen = []
    for first in (0, 0.5):
        index.loc[0, "true_value"] = first
        seen.append(
            fit_stage(target, index, index.assign(predicted_value=score), cells)[1]["predicted_value"]
        )
    assert seen[0][0] == seen[1][0] and (seen[0] != seen[1]).any()


def test_cells_are_read_as_people_type_them_and_an_unknown_one_is_the_mean():
    age = fit_covariate("age", ["61,5", " 70 ", "", "n/a", "55", "Unknown", "none", "48"], SUBJECTS)
    assert age.line.centre == pytest.approx(np.mean([61.5, 70, 55, 48]))
    assert not age.terms(["", "?", "unknown"]).any()
    np.testing.assert_allclose(age.terms(["61.5", "70", "55", "48"]).mean(axis=0), 0, atol=1e-12)


def test_a_code_of_two_numbers_is_two_categories_however_they_are_written():
    sex = fit_covariate("sex", ["0", "0", "0.0", "1", "1", "1", "1", ""], SUBJECTS)
    assert list(sex.places(["1.0", "0", "2", "M"])) == [1, 0, -1, -1]


def test_nothing_of_fewer_than_three_subjects_is_stored():
    drug = fit_covariate("drug", ["none", "None", "none", "VPA", "vpa", "VPA", "Ann's own", ""], SUBJECTS)
    assert drug.shares == {"None": 0.5, "VPA": 0.5} and drug.has_rare
    assert "71" not in fit_covariate("age", ["71", "71", *[""] * 6], SUBJECTS).model_dump_json()
