"""Settling a study's kind of target from its data, and fitting the rest of the study to it."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

from neurofold._internal.progress import log_step
from neurofold.errors import InputError, Notice
from neurofold.readers.tables.cells import is_number
from neurofold.study.code import methods_in
from neurofold.study.load import changed
from neurofold.study.schema import Study
from neurofold.targets.base import target_of

MAX_CLASSES = 5
"""A column of numbers with no more different values than this holds classes, such as grades."""
MOSTLY = 0.8
"""The share of cells, or of different cells, that must be numbers. `>89` must not make thirty classes."""
DOUBTFUL = range(3, 11)
"""So many different numbers may as well be codes of classes as points of a scale."""
TAKEN_AS = {"number": "a number", "classes": "classes"}
WORDED_NUMBER = re.compile(r"[<>~\u2264\u2265]?\s*[+-]?\d")


def with_target(study: Study, cells: Sequence[str]) -> Study:
    """The study with its kind of target chosen, and without the sections and limits that need another."""
    column = study.target.column
    if study.target.name == "auto":
        kind = "number" if column and _are_numbers(cells) else "classes"
        study = changed(study, {"target": {"name": kind, "column": column}})
        if column:
            log_step("target", f"'{column}' has {len(set(cells))} values, and is taken as {TAKEN_AS[kind]}")
    study, left_out = _with_own_metrics(study)
    if not target_of(study).has_classes:
        study, sections = _without_classes(study)
        left_out += sections
    if left_out:
        log_step("target", f"left out, as they do not apply to '{study.target.name}': {', '.join(left_out)}")
    return study


def doubts_of_kind(study: Study, cells: Sequence[str]) -> list[Notice]:
    """A warning if the study leaves the kind open, and the column could be of either."""
    column, count = study.target.column, len(_numbers_in(cells))
    if study.target.name != "auto" or not column or count not in DOUBTFUL:
        return []
    kind, other = ("number", "classes") if _are_numbers(cells) else ("classes", "number")
    message = (
        f"The column '{column}' has {count} different numbers, and is taken as {TAKEN_AS[kind]}. "
        f"To take it as {TAKEN_AS[other]}, give --set target={other}."
    )
    return [Notice("kind-of-target", message)]


def _numbers_in(cells: Sequence[str]) -> set[str]:
    return {cell for cell in cells if is_number(cell)}


def _are_numbers(cells: Sequence[str]) -> bool:
    counts = Counter(cells)
    numeric = {cell for cell in counts if is_number(cell)}
    if 1 in counts.values():  # No class has one member, so `28/30` is meant as a number, and is named later.
        numeric |= set(filter(WORDED_NUMBER.match, counts))
    share = (
        max(len(numeric) / len(counts), sum(map(counts.__getitem__, numeric)) / len(cells)) if cells else 0
    )
    return share >= MOSTLY and len(numeric) > MAX_CLASSES


def _with_own_metrics(study: Study) -> tuple[Study, list[str]]:
    metrics, gate = target_of(study).gate_metrics, study.gate
    minimum = {name: least for name, least in gate.minimum.items() if name in metrics}
    changes: dict[str, Any] = {"gate.minimum": minimum}
    if gate.metric not in metrics:
        changes["gate.metric"] = metrics[0]
    if study.search and getattr(study.search, "metric", metrics[0]) not in metrics:
        changes["search.metric"] = metrics[0]
    left_out = [f"gate.minimum.{name}" for name in gate.minimum if name not in minimum]
    return changed(changed(study, {"gate.minimum": {}}), changes), left_out


def _without_classes(study: Study) -> tuple[Study, list[str]]:
    """What only adds to a report is dropped. What would change the model, or its answer, is refused."""
    outputs = [output for output in study.prediction.outputs if not output.optional]
    used = methods_in(study.labels, study.model, study.training, outputs)
    unfit = [f"'{method.name}'" for method in used if method.needs_classes]
    if unfit:
        cause = f"the target is of the kind '{study.target.name}', and {', '.join(unfit)} needs classes"
        raise InputError("target", cause, "Take that out of the study, or set target=classes.")
    changes: dict[str, Any] = {"evaluation.pooling": "mean"} if study.evaluation.pooling.needs_classes else {}
    left_out = []
    lists = {"evaluation.analyses": study.evaluation.analyses, "prediction.outputs": study.prediction.outputs}
    for key, methods in lists.items():
        left_out += [method.name for method in methods if method.needs_classes]
        changes[key] = [method.model_dump(mode="json") for method in methods if not method.needs_classes]
    return changed(study, changes), left_out
