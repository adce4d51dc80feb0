"""Checking the table of facts with Great Expectations."""

import json
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import pandas as pd

from neurofold._internal.hashing import hash_of
from neurofold._internal.offline import stay_offline
from neurofold.data.cohort import Check, Problem
from neurofold.data.validation.rules import Rule
from neurofold.storage.workspace import Workspace, read_json, write_json
from neurofold.study.code import code_key

KIND = "expectations"


def check_once(
    table: pd.DataFrame, rules: Sequence[Rule], workspace: Workspace
) -> tuple[tuple[Check, ...], tuple[Problem, ...]]:
    """The suite's result. The workspace keeps it, since importing the library takes seconds."""
    key = hash_of(code_key(__name__), rules, table.to_json())
    while (folder := workspace.fetch(KIND, key)) is None:
        checks, problems, results = check_table(table, rules)
        with workspace.publish(KIND, key) as new:
            (new / "results.json").write_text(json.dumps(results, indent=1), encoding="utf-8")
            found = {"checks": list(map(asdict, checks)), "problems": list(map(asdict, problems))}
            write_json(new / "checks.json", found)
    stored = read_json(folder / "checks.json")
    return (
        tuple(Check(**check) for check in stored["checks"]),
        tuple(Problem(**problem) for problem in stored["problems"]),
    )


def check_table(
    table: pd.DataFrame, rules: Sequence[Rule]
) -> tuple[list[Check], list[Problem], dict[str, Any]]:
    """Run a suite of these rules: each one's count, every failure, and the library's own result."""
    stay_offline()
    import great_expectations as gx
    from great_expectations.data_context.types.base import ProgressBarsConfig

    context = gx.get_context(mode="ephemeral")
    context.variables.progress_bars = ProgressBarsConfig(globally=False)
    suite = gx.ExpectationSuite(name="recordings")
    table = table.reindex(columns=list(dict.fromkeys([*table.columns, *(rule.column for rule in rules)])))
    for rule in rules:
        if rule.bounded:
            table[rule.column] = table[rule.column].astype(float)
            bounds = {"min_value": rule.low, "max_value": rule.high}
            suite.add_expectation(gx.expectations.ExpectColumnValuesToBeBetween(column=rule.column, **bounds))
        else:
            suite.add_expectation(gx.expectations.ExpectColumnValuesToBeNull(column=rule.column))
    asset = context.data_sources.add_pandas("cohort").add_dataframe_asset("facts")
    batch = asset.add_batch_definition_whole_dataframe("all").get_batch({"dataframe": table})
    outcome = batch.validate(suite, result_format="COMPLETE")
    results = {result.expectation_config.kwargs["column"]: result for result in outcome.results}
    checks, problems = [], []
    for rule in rules:
        result = results[rule.column]
        if "unexpected_count" not in result.result:
            raise RuntimeError(f"The expectation on {rule.column} did not run: {result.exception_info}")
        rows = result.result.get("unexpected_index_list") or []
        checks.append(Check(rule.column, _wording(rule), len(rows)))
        problems += [
            Problem(table.at[row, "recording"], rule.column, rule.message.format(table.at[row, rule.column]))
            for row in rows
        ]
    return checks, sorted(problems, key=lambda problem: problem.recording), outcome.to_json_dict()


def _wording(rule: Rule) -> str:
    limits = [
        f"{word} {round(bound, 2):g}"
        for word, bound in (("at least", rule.low), ("at most", rule.high))
        if bound is not None
    ]
    return " and ".join(limits) or "none"
