"""Variants of one study on the same folds. It registers nothing."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from itertools import product
from pathlib import Path
from typing import Any

import pandas as pd

from neurofold._internal.hashing import hash_of, templates_version
from neurofold._internal.progress import log_step
from neurofold.compute.ray_cluster import ray_scope
from neurofold.data.cohort import Cohort
from neurofold.errors import InputError, Notice, suggest
from neurofold.evaluation.pooling import at_level
from neurofold.evaluation.scoring import scoring_of, summarise_levels
from neurofold.registry.tracking import Run, tracked
from neurofold.report.pages.comparison import Variant, comparison_table, render_comparison
from neurofold.steps.preprocess import preprocess
from neurofold.steps.train import train_folds
from neurofold.steps.validate import validate
from neurofold.storage.tables import write_table
from neurofold.storage.usage import identify, recorded
from neurofold.storage.workspace import Workspace, write_json
from neurofold.study.code import code_key
from neurofold.study.document import parse_yaml
from neurofold.study.load import changed, parse_overrides
from neurofold.study.schema import Study
from neurofold.training.outcome import held_out
from neurofold.training.search.options import GridSearch

KIND, BASE = "comparisons", "study"
Variants = Mapping[str, Mapping[str, Any]]


@dataclass(frozen=True)
class Comparison:
    """The study itself comes first among the variants; differences are from it, in `gate.metric`."""

    title: str
    level: str
    variants: list[Variant]
    table: pd.DataFrame
    report: Path
    notices: tuple[Notice, ...]

    def to_json(self) -> dict[str, Any]:
        """What `compare --json` prints."""
        variants = [variant.to_json() for variant in self.variants]
        return {
            "report": str(self.report),
            "level": self.level,
            "variants": variants,
            "warnings": [asdict(n) for n in self.notices],
        }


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
def compare(study: Study, workspace: Workspace, variants: Variants | None = None) -> Comparison:
    """Train the study and each variant on the study's folds, reusing every fold that the workspace has."""
    variants = study.variants if variants is None else variants
    if not variants or BASE in variants:
        cause = f"needs variants to compare, none of them called '{BASE}'"
        raise InputError(study.name, cause, "Give --variant KEY=VALUE, or list them under `variants`.")
    every: dict[str, Mapping[str, Any]] = {BASE: {}, **variants}
    studies = {name: changed(study, changes) for name, changes in every.items()}
    cohorts = {name: validate(one, workspace) for name, one in studies.items()}
    base = cohorts[BASE]
    for name, cohort in cohorts.items():
        _require_same_folds(name, cohort, base)
    key = hash_of(
        [(name, cohort.key) for name, cohort in cohorts.items()], code_key(__name__), templates_version()
    )
    identify(key, replace=True)
    with ray_scope(), tracked(workspace, base, "compare", key) as run:
        prepared = {name: preprocess(studies[name], workspace, cohort) for name, cohort in cohorts.items()}
        predictions, levels, sizes = {}, {}, {}
        for name, one in prepared.items():
            outcomes, trained = train_folds(workspace, one, prepared[BASE].plan.folds)
            log_step("train", f"{name} ({trained} folds trained, {len(outcomes) - trained} reused)")
            predictions[name], sizes[name] = held_out(outcomes), outcomes[0].info.facts["parameters"]
            levels[name] = summarise_levels(
                predictions[name], one.cohort.study, base.classes, base.has_subjects
            )
        level = [found for found in levels[BASE] if all(found in other for other in levels.values())][-1]
        tables = {n: at_level(cohorts[n].study.evaluation.pooling, predictions[n], level) for n in every}
        scoring, metric, rows = scoring_of(base.study, base.classes), base.study.gate.metric, []
        for name, changes in every.items():
            bounds = None if name == BASE else scoring.paired_interval(tables[BASE], tables[name], metric)
            rows.append(
                Variant.of(
                    name, dict(changes), sizes[name], levels[name], levels[BASE], level, metric, bounds
                )
            )
        title = f"Held-out results by {level}{', on simulated data' if base.simulated else ''}"
        table = comparison_table(rows, level, metric, scoring.compared)
        notices = (*base.notices, *prepared[BASE].plan.notices, *scoring.cautions(predictions[BASE]))
        result = Comparison(title, level, rows, table, workspace.local / KIND / key / "report.html", notices)
        if workspace.fetch(KIND, key) is None:
            with workspace.publish(KIND, key) as folder:
                page = render_comparison(
                    study.name, rows, level, metric, notices, base.simulated, scoring.compared
                )
                (folder / "report.html").write_text(page, encoding="utf-8")
                write_table(table, folder / "comparison.csv")
                write_json(folder / "comparison.json", {"format": 1, **result.to_json()})
        run.once("evaluated", key, lambda: _log(run, result))
    return result


def _log(run: Run, result: Comparison) -> None:
    for variant in result.variants:
        child = run.child(variant.name, hash_of(variant.name))
        child.log_metrics(variant.to_json()["metrics"])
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
