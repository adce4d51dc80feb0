"""The study reference, written from the schema: `python -m neurofold.study.reference`."""

import json
import re
import types
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic_core import to_jsonable_python

from neurofold.study import kinds
from neurofold.study.schema import Study
from neurofold.study.spec import Choice, Spec

KINDS: dict[type[Choice], str] = {
    kinds.TargetKind: "target",
    kinds.Labelling: "labels",
    kinds.SignalTransform: "preprocessing.signal",
    kinds.SegmentTransform: "preprocessing.segment",
    kinds.Model: "model",
    kinds.Strategy: "training.strategy",
    kinds.Augmentation: "training.augmentations",
    kinds.Folds: "folds",
    kinds.Search: "search",
    kinds.Pooling: "evaluation.pooling",
    kinds.Analysis: "evaluation.analyses",
    kinds.Output: "prediction.outputs",
    kinds.Simulation: "simulation",
}
INTRODUCTION = """# Study reference

Every key of a study. This page is written from the schema by `make docs`; [studies](studies.md) explains how
files, presets and `--set` combine. The defaults are the schema's; to see a preset's, run
`neurofold presets NAME --full`.
"""


def reference() -> str:
    """The page, in Markdown."""
    parts = [INTRODUCTION, "## Top level\n", _table(Study)]
    for key, field in Study.model_fields.items():
        for section in _sections(field.annotation):
            parts += [f"## {key}\n", _text(section.__doc__) + "\n", _table(section)]
    for kind, key in KINDS.items():
        parts += [f"## Methods for {key}\n", _table(kind, {"name"})]
        for name, method in sorted(kind.known().items()):
            parts += [f"### {name}\n", _text(method.__doc__) + "\n", _table(method, set(kind.model_fields))]
    return "\n".join(filter(None, parts))


def _table(spec: type[Spec], skipped: set[str] | None = None) -> str:
    rows = _rows(spec, "", skipped or set())
    return "\n".join(["| Key | Default | Meaning |", "|---|---|---|", *rows, ""]) if rows else ""


def _rows(spec: type[Spec], prefix: str, skipped: set[str]) -> list[str]:
    rows = []
    for key, field in spec.model_fields.items():
        nested = _sections(field.annotation)
        if key in skipped or (nested and spec is Study):
            continue
        value = None if field.is_required() else field.get_default(call_default_factory=True)
        shown = (
            value.name
            if isinstance(value, Choice)
            else json.dumps(to_jsonable_python(value)).replace('"', "")
        )
        words = ", ".join(f"`{word}`" for word in _words(field.annotation))
        meaning = _text(field.description) + (
            f" One of {words}." if get_origin(field.annotation) is Literal else ""
        )
        rows.append(
            f"| `{prefix}{key}` | {'required' if field.is_required() else f'`{shown}`'} | {meaning} |"
        )
        for section in nested:
            rows += _rows(section, f"{prefix}{key}.", set())
    return rows


def _sections(annotation: Any) -> list[type[Spec]]:
    if get_origin(annotation) in (Union, types.UnionType, tuple, dict, Annotated):
        return [section for part in get_args(annotation) for section in _sections(part)]
    is_section = (
        isinstance(annotation, type) and issubclass(annotation, Spec) and not issubclass(annotation, Choice)
    )
    return [annotation] if is_section else []


def _words(annotation: Any) -> tuple[Any, ...]:
    return get_args(annotation) if get_origin(annotation) is Literal else ()


def _text(docstring: str | None) -> str:
    return re.sub(r"\s+", " ", docstring or "").strip().replace("|", "\\|")


if __name__ == "__main__":
    print(reference(), end="")
