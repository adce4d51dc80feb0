"""Variants of one study on the same folds. It registers nothing."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from itertools import product
from numbers import Integral
from pathlib import Path
from typing import Any

import pandas as pd

from neurofold._internal.hashing import hash_of, templates_version
from neurofold.compute.ray_cluster import ray_scope
from neurofold.data.cohort import Cohort
from neurofold.errors import InputError, Notice, suggest
from neurofold.evaluation.scoring import scoring_of
from neurofold.evaluation.summary import ANSWERS, WHICH_TO_QUOTE
from neurofold.registry.tracking import DESCRIPTION, Run, tracked
from neurofold.report.analyses.performance.pooling_lengths import PoolingLengths
from neurofold.report.pages.comparison import (
    Variant,
    comparison_figures,
    comparison_table,
    levels_in_words,
    render_comparison,
)
from neurofold.report.sections.variant_classes import class_sections
from neurofold.steps.repeats import BASE, Variants, judge, train_repeats
from neurofold.steps.validate import validate
from neurofold.storage.tables import write_table
from neurofold.storage.usage import identify, recorded
from neurofold.storage.workspace import Workspace, write_json
from neurofold.study.code import code_key
from neurofold.study.document import parse_yaml
from neurofold.study.load import changed, parse_overrides
from neurofold.study.schema import Study
from neurofold.training.search.options import GridSearch

KIND = "comparisons"


@dataclass(frozen=True, repr=False)
class Comparison:
    """The study itself comes first among the variants; differences are from it, in `gate.metric`."""

    title: str
    level: str
    variants: list[Variant]
    table: pd.DataFrame
    report: Path
    notices: tuple[Notice, ...]
    seeds: tuple[int, ...] = ()
    by_class: pd.DataFrame = field(default_factory=pd.DataFrame)
    by_length: pd.DataFrame = field(default_factory=pd.DataFrame)

    @property
    def figures(self) -> pd.DataFrame:
        """The numbers of `table`, for every metric, indexed by variant."""
        return comparison_figures(self.variants, self.level)

    def to_json(self) -> dict[str, Any]:
        """What `compare --json` prints."""
        variants = [variant.to_json() for variant in self.variants]
        return {
            "report": str(self.report),
            "level": self.level,
            "seeds": list(self.seeds),
            "variants": variants,
            "by_class": _records(self.by_class),
            "by_length": _records(self.by_length),
            "warnings": [asdict(n) for n in self.notices],
        }

    def __repr__(self) -> str:
        warnings = [f"Warning: {notice.message}" for notice in self.notices]
        return "\n".join([self.title, self.table.to_string(index=False), *warnings, f"Report: {self.report}"])


def _records(table: pd.DataFrame) -> list[dict[Any, Any]]:
    return table.astype(object).where(table.notna(), None).to_dict("records")


def parse_variants(study: Study, texts: Sequence[str]) -> Variants:
    """The variants that the command line names or spells out; if it has none, the study's own."""
    variants: dict[str, Any] = {}
    for text in texts:
        if text in study.variants:
            variants[text] = study.variants[text]
        elif "=" in text.partition(":")[0]:
            variants[text] = dict(parse_overrides([text]))
        else:
            variants |= _spelled_out(text, study)
    return variants or study.variants


def _spelled_out(text: str, study: Study) -> dict[str, Any]:
    given = parse_yaml(text, "--variant")
    if isinstance(given, dict) and all(isinstance(changes, dict) for changes in given.values()):
        return {str(name): changes for name, changes in given.items()}
    known = f" {suggest(text, study.variants)}" if study.variants else ""
    raise InputError(
        f"--variant {text}", "is no variant", f"Write KEY=VALUE or 'NAME: {{KEY: VALUE}}'.{known}"
    )


def grid_variants(study: Study) -> tuple[Study, Variants]:
    """The study without its search, and a variant for each setting of its grid."""
    search = study.search
    if not isinstance(search, GridSearch):
        cause = "has no grid of settings to compare"
        raise InputError(study.name, cause, "Give it a `search` with `name: grid`, or leave out --grid.")
    short = [key.rpartition(".")[2] for key in search.space]
    names = short if len(set(short)) == len(short) else list(search.space)
    variants = {
        ", ".join(f"{name}={value}" for name, value in zip(names, values, strict=True)): dict(
            zip(search.space, values, strict=True)
        )
        for values in product(*search.space.values())
    }
    return changed(study, {"search": None}), variants


@recorded()
def compare(
    study: Study,
    workspace: Workspace,
    variants: Variants | None = None,
    repeats: int = 1,
    lengths_s: Sequence[float] = (),
) -> Comparison:
    """Train the study and each variant on the study's folds, reusing every fold that the workspace has.

    Each further repeat adds 1 to the seed, which draws the folds anew too. `lengths_s` are the times to pool
    over, in place of those of the study's analysis `pooling-lengths`.
    """
    variants = study.variants if variants is None else variants
    _check_request(study, variants, repeats, lengths_s)
    every: dict[str, Mapping[str, Any]] = {BASE: {}, **variants}
    studies = {name: changed(study, changes) for name, changes in every.items()}
    # A variant is never asked for an answer, so it need not be able to give the study's outputs.
    studies |= {name: changed(studies[name], {"prediction.outputs": []}) for name in variants}
    cohorts = {name: validate(one, workspace) for name, one in studies.items()}
    base = cohorts[BASE]
    for name, cohort in cohorts.items():
        _require_same_folds(name, cohort, base)
    analyses = [one for one in base.study.evaluation.analyses if isinstance(one, PoolingLengths)]
    lengths_s = sorted(set(map(float, lengths_s or [s for one in analyses for s in one.lengths_s])))
    keys = [(name, cohort.key) for name, cohort in cohorts.items()]
    key = hash_of(keys, int(repeats), lengths_s, code_key(__name__), templates_version())
    identify(key, replace=True)
    scoring, metric = scoring_of(base.study, base.classes), base.study.gate.metric
    with ray_scope(), tracked(workspace, base, "compare", key) as run:
        tested = train_repeats(workspace, cohorts, repeats)
        levels = [one.levels for each in tested.values() for one in each]
        level = [found for found in levels[0] if all(found in other for other in levels)][-1]
        rows, by_class, by_length = judge(every, tested, level, lengths_s)
        means = f", mean of {repeats} seeds" if repeats > 1 else ""
        by = levels_in_words(level, rows[0].answer_level)
        title = f"Held-out results by {by}{means}{', on simulated data' if base.simulated else ''}"
        table = comparison_table(rows, level, metric, scoring.compared)
        notices = tuple(dict.fromkeys([*base.notices, *(n for one in tested[BASE] for n in one.notices())]))
        seeds = tuple(one.cohort.study.seed for one in tested[BASE])
        report = workspace.local / KIND / key / "report.html"
        result = Comparison(title, level, rows, table, report, notices, seeds, by_class, by_length)
        if workspace.fetch(KIND, key) is None:
            with workspace.publish(KIND, key) as folder:
                _write(result, base, folder)
        run.once("evaluated", key, lambda: _log(run, result, cohorts))
    return result


def _check_request(study: Study, variants: Variants, repeats: int, lengths_s: Sequence[float]) -> None:
    if not variants or BASE in variants:
        cause = f"needs variants to compare, none of them called '{BASE}'"
        raise InputError(study.name, cause, "Give --variant KEY=VALUE, or list them under `variants`.")
    if not isinstance(repeats, Integral) or repeats < 1:
        raise InputError("repeats", f"{repeats!r} is no number of seeds", "Give a whole number from 1.")
    if not all(0 < length_s < math.inf for length_s in lengths_s):
        raise InputError("--length-s", "a pooling length must be positive", "Give it in seconds.")
    if lengths_s and study.data.modality != "eeg":
        raise InputError(study.name, "spectra have no time to pool over", "Leave out --length-s.")


def _write(result: Comparison, base: Cohort, folder: Path) -> None:
    page = render_comparison(
        base.study.name,
        result.variants,
        result.level,
        base.study.gate.metric,
        result.notices,
        base.simulated,
        scoring_of(base.study, base.classes).compared,
        class_sections(
            result.by_class,
            result.by_length,
            levels_in_words(result.level, result.variants[0].answer_level),
            len(result.seeds),
        ),
    )
    (folder / "report.html").write_text(page, encoding="utf-8")
    write_table(result.table.join(result.figures, on="Variant"), folder / "comparison.csv")
    write_table(result.by_class, folder / "by-class.csv")
    if len(result.by_length):
        write_table(result.by_length, folder / "by-length.csv")
    write_json(folder / "comparison.json", {"format": 1, **result.to_json()})


def _log(run: Run, result: Comparison, cohorts: dict[str, Cohort]) -> None:
    for variant in result.variants:
        child, found = run.child(variant.name, hash_of(variant.name)), variant.to_json()
        child.log_params(cohorts[variant.name].study.identity() | {"repeats": len(result.seeds)})
        beside = ("metrics_sd", "difference", "difference_sd", "parameters")
        child.log_metrics(found["metrics"] | {name: found[name] for name in beside})
        if variant.answered:
            child.log_metrics({ANSWERS: {name: one["metrics"] for name, one in found[ANSWERS].items()}})
            child.set_tags({DESCRIPTION: WHICH_TO_QUOTE})
        child.finish()
    run.log_results({}, result.report.parent)


def _require_same_folds(name: str, cohort: Cohort, base: Cohort) -> None:
    def tested(one: Cohort) -> object:
        return (
            one.classes,
            one.target.task,
            one.study.folds,
            {(member.name, member.subject) for member in one.members},
        )

    if tested(cohort) != tested(base):
        cause = "has other recordings, classes or folds than the study, so the results would not be paired"
        raise InputError(f"variant {name}", cause, "Run it as a study of its own.")
