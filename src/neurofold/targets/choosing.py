"""Settling a study's kind of target from its data, and fitting the rest of the study to it."""

from collections.abc import Sequence
from typing import Any

from neurofold._internal.progress import log_step
from neurofold.errors import InputError
from neurofold.readers.tables.cells import is_number
from neurofold.study.code import methods_in
from neurofold.study.load import changed
from neurofold.study.schema import Study
from neurofold.targets.base import target_of

MAX_CLASSES = 5
"""A column of numbers with no more different values than this holds classes, such as grades."""
MOSTLY = 0.8
"""The share of cells that must be numbers. One such as `>89` must not turn a score into thirty classes."""


def with_target(study: Study, cells: Sequence[str]) -> Study:
    """The study with its kind of target chosen, and without the sections and limits that need another."""
    column = study.target.column
    if study.target.name == "auto":
        kind = "number" if column and _are_numbers(cells) else "classes"
        study = changed(study, {"target": {"name": kind, "column": column}})
        if column:
            log_step("target", f"'{column}' has {len(set(cells))} values, and its kind is '{kind}'")
    study, left_out = _with_own_metrics(study)
    if not target_of(study).has_classes:
        study, sections = _without_classes(study)
        left_out += sections
    if left_out:
        log_step("target", f"left out, as they do not apply to '{study.target.name}': {', '.join(left_out)}")
    return study


def _are_numbers(cells: Sequence[str]) -> bool:
    numbers = list(filter(is_number, cells))
    return len(numbers) >= MOSTLY * len(cells) and len(set(numbers)) > MAX_CLASSES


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
