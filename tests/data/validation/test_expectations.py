"""Great Expectations judges a cohort, and `predict` applies the same rules without it."""

import pandas as pd
import pytest

from neurofold.data.validation.expectations import check_once, check_table
from neurofold.data.validation.rules import COHORT_RULES, Rule, rules
from neurofold.storage.workspace import Workspace
from neurofold.study.load import load_study

AXIS = "preprocessing.axis={high_ppm: 4, low_ppm: 1, points: 32}"


@pytest.mark.parametrize(
    ("preset", "keys"),
    [("eeg", ["preprocessing.rate_hz=100", "preprocessing.window_s=4"]), ("mrs", [AXIS])],
)
def test_the_library_and_predict_agree_at_every_bound(preset, keys):
    declared, rows = COHORT_RULES + rules(load_study(preset, overrides=keys)), []
    for rule in declared:
        bounds = [bound for bound in (rule.low, rule.high) if bound is not None]
        values = [bound + step for bound in bounds for step in (-1e-9, 0, 1e-9)] or ["a fault"]
        rows += [{"recording": f"{rule.column} {value}", rule.column: value} for value in [*values, None]]
    expected = {
        (row["recording"], rule.column)
        for row in rows
        for rule in declared
        if rule.broken_by(row.get(rule.column))
    }
    problems = check_table(pd.DataFrame(rows), declared)[1]
    assert {(problem.recording, problem.check) for problem in problems} == expected
    assert {column for _, column in expected} == {rule.column for rule in declared}


def test_the_library_judges_a_cohort_and_its_result_is_kept(tmp_path, monkeypatch):
    table = pd.DataFrame({"recording": ["a", "b"], "rate_hz": [100, 10]})
    monkeypatch.setattr(Rule, "broken_by", lambda self, value: False)
    _, (problem,) = check_once(table, [Rule("rate_hz", "is slow", low=50)], Workspace(tmp_path))
    assert (problem.recording, problem.message) == ("b", "is slow")
    assert list(tmp_path.glob("expectations/*/results.json"))
