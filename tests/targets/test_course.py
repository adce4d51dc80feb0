"""From the rows of a table of events to each step's truth, and the coverage of a course's intervals."""

import numpy as np
import pandas as pd
import pytest

from neurofold.errors import InputError
from neurofold.evaluation.number_scoring import PREDICTED, TRUE, conformal_margin
from neurofold.report.number.agreement import spread_of
from neurofold.simulate.sedation import SedationSimulation, write
from neurofold.steps.validate import validate
from neurofold.study.load import load_study
from tests.conftest import INLINE

NAN = np.nan


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("values")
    write(SedationSimulation(subjects=3, steps=8), folder, 0)
    return folder


def truth(folder, workspace, table, *overrides):
    """That of the first recording's first five steps, with this as its table."""
    (folder / "sim-001_events.tsv").write_text(table.replace(" ", "\t").replace("|", "\n"))
    study = load_study("eeg", data=str(folder), target="value", overrides=[INLINE, "folds.k=2", *overrides])
    cohort = validate(study, workspace)
    return cohort.target.encode(cohort.members[0].labels, {"stop_s": np.arange(5, 30, 5)})[TRUE]


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        ("onset duration value|0 5 40|5 5 n/a|15 5 -2,5|20 5 0", [40, NAN, NAN, -2.5, 0]),
        ("onset duration value|7 3 30|1 6 10|10 2 50|15 20 7", [10, 22, NAN, 7, 7]),
        ("onset duration value|0 0 1|5 n/a 2|10 0 3|20 0 5", [1, 2, 3, NAN, 5]),
        ("onset duration value|0 0 1|5 0 n/a|10 0 3|15 0 n/a|20 0 5", [1, NAN, 3, NAN, 5]),
        ("onset duration rater value|0 5 a 1|0 5 b 2|5 5 a 4", [1.5, 4, NAN, NAN, NAN]),
        ("onset duration trial_type value|0 5 bis 1|2 0 incision n/a|5 5 bis 4", [1, 4, NAN, NAN, NAN]),
        ("onset duration value", [NAN] * 5),
    ],
    ids=["gaps", "off-the-grid", "points", "blank-points", "raters", "remarks", "empty"],
)
def test_a_steps_truth_is_the_mean_over_its_time(folder, workspace, table, expected):
    assert truth(folder, workspace, table) == pytest.approx(expected, nan_ok=True)


def test_other_measures_and_codes_are_left_out_on_request(folder, workspace):
    table = "onset duration trial_type value|0 5 bis 40|0 5 pulse 80|5 5 bis -1|10 5 bis 42"
    with pytest.raises(InputError, match=r"rows of different types.*markers"):
        truth(folder, workspace, table)
    found = truth(folder, workspace, table, "labels={name: values, markers: [BIS], missing: [-1]}")
    assert found == pytest.approx([40, NAN, 42, NAN, NAN], nan_ok=True)


def test_a_cell_that_is_no_number_is_named(folder, workspace):
    with pytest.raises(InputError, match=r"sim-001_events\.tsv.*line 3"):
        truth(folder, workspace, "onset duration value|0 5 40|5 5 deep")


@pytest.mark.parametrize(("subjects", "most"), [(12, 0.985), (60, 0.93)])
def test_the_interval_covers_new_subjects_whose_errors_hang_together(subjects, most):
    rng = np.random.default_rng(0)

    def errors(count):
        """Subjects differ in their length, their offset and their noise."""
        owners = np.arange(count).repeat(rng.integers(5, 60, count))
        noise = rng.lognormal(0, 0.5, count)[owners] * rng.standard_t(4, len(owners))
        return pd.DataFrame(
            {"subject": owners, TRUE: 0.0, PREDICTED: rng.normal(0, 1, count)[owners] + noise}
        )

    new = errors(600)
    margins = [conformal_margin(errors(subjects)) for _ in range(80)]
    weights = 1 / new.groupby("subject")[TRUE].transform("size")
    coverage = np.mean([np.average(new[PREDICTED].abs() <= margin, weights=weights) for margin in margins])
    assert 0.9 <= coverage <= most


def test_limits_of_agreement_add_the_variances_within_and_between_subjects():
    # The mean squares are 2 within and 36 between, with two errors each: 2 + (36 - 2) / 2.
    assert spread_of(pd.Series([0.0, 2, 6, 8]), pd.Series([*"aabb"])) == pytest.approx(19**0.5)
