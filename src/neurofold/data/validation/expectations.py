"""Checking the table of facts with Great Expectations."""

import json
from collections.abc import Sequence
from dataclasses import asdict
from functools import partial
from typing import Any

import pandas as pd

from neurofold._internal.hashing import hash_of
from neurofold._internal.offline import stay_offline
from neurofold.compute.background import defer
from neurofold.data.cohort import Check, Problem
from neurofold.data.validation.rules import Rule
from neurofold.errors import InputError
from neurofold.storage.workspace import Workspace, read_json, write_json
from neurofold.study.code import code_key

KIND = "expectations"
CONNECTORS = ("sqlalchemy", "boto3", "botocore", "google", "grpc")
"""Optional to the library, and of no use for a table in memory. They take a quarter of its import."""


def check_once(
    table: pd.DataFrame, rules: Sequence[Rule], workspace: Workspace, *, overlap: bool = False
) -> tuple[tuple[Check, ...], tuple[Problem, ...]]:
    """The suite's result, which the workspace keeps.

    Importing the library takes seconds. With `overlap`, a table that breaks no rule goes ahead meanwhile, and
    the run ends only once the library has agreed.
    """
    key = hash_of(code_key(__name__), rules, table.to_json())
    if overlap and workspace.fetch(KIND, key) is None and not _breaks_any(table, rules):
        defer(partial(_confirm, table, rules, workspace, key), without=CONNECTORS)
        return tuple(Check(rule.column, _wording(rule), 0) for rule in rules), ()
    return _stored(table, rules, workspace, key)


def _breaks_any(table: pd.DataFrame, rules: Sequence[Rule]) -> bool:
    return any(
        rule.broken_by(value)
        for rule in rules
        if rule.column in table
        for value in table[rule.column].dropna()
    )


def _confirm(table: pd.DataFrame, rules: Sequence[Rule], workspace: Workspace, key: str) -> None:
    if problems := _stored(table, rules, workspace, key)[1]:
        raise InputError.listing("validate", problems, "Run the same command again.")


def _stored(
    table: pd.DataFrame, rules: Sequence[Rule], workspace: Workspace, key: str
) -> tuple[tuple[Check, ...], tuple[Problem, ...]]:
    while (folder := workspace.fetch(KIND, key)) is None:
        checks, problems, results = check_table(table, rules)
        with workspace.publish(KIND, key) as new:
            (new / "results.json").write_text(json.dumps(results, indent=1), encoding="utf-8")
            found = {"checks": list(map(asdict, checks)), "problems": list(map(asdict, problems))}
            write_json(new / "checks.json", found)
    stored = read_json(folder / "checks.json")
    return tuple(Check(**one) for one in stored["checks"]), tuple(
        Problem(**one) for one in stored["problems"]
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
