"""Finding a study, resolving what it extends, and applying the command line's overrides."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path, PurePosixPath
from typing import Any

from pydantic import ValidationError

from neurofold._internal.text import read_text
from neurofold.errors import InputError, suggest
from neurofold.study.document import assign, merge, parse_yaml
from neurofold.study.schema import Study

PRESETS = Path(__file__).parent / "presets"
LOCATIONS = ("data.path", "data.root", "data.positions")
TABLES = (".tsv", ".csv", ".txt", ".xlsx", ".gz")


def preset_names() -> list[str]:
    """The studies that ship with the package."""
    return sorted(path.stem for path in PRESETS.glob("*.yaml"))


def load_study(
    reference: str,
    *,
    data: str | None = None,
    overrides: Sequence[str] = (),
    target: str | None = None,
    event: str | None = None,
) -> Study:
    """The study of a preset's name or a YAML file, with `key=value` overrides. The rest name columns."""
    path = find_study(reference, Path())
    document = _read(path, ())
    if data is not None:
        location = absolute(data, Path())
        document = assign(document, "data.path", location)
        if path.parent == PRESETS:
            document["name"] = name_for(reference, location)
    if target is not None and path.parent == PRESETS:
        document["name"] = name_with_target(document["name"], target)
    for key, value in parse_overrides(overrides):
        document = assign(document, key, absolute(str(value), Path()) if _is_location(key, value) else value)
    if target is not None:
        document = assign(document, "target.column", target)
    if event is not None:
        document = assign(document, "target.event", event)
    return _validated(document, reference)


def name_for(preset: str, location: str) -> str:
    """A preset's name for some data. Models of unrelated cohorts must not compete for one champion."""
    cohort = PurePosixPath(location.replace("\\", "/"))
    is_file = Path(location).is_file() if "://" not in location else bool(cohort.suffix)
    return as_name(f"{preset}-{(cohort.parent if is_file else cohort).name}")


def name_with_target(name: str, column: str) -> str:
    """Nor must models of different columns."""
    return name if column.casefold() == "label" else as_name(f"{name[:70]}-{column}")


def parse_study(text: str, source: str = "study") -> Study:
    """The study of a YAML text."""
    return _validated(_resolved(text, source, Path(), ()), source)


def changed(study: Study, changes: Mapping[str, Any]) -> Study:
    """A variant of a study, by dotted keys."""
    document = study.model_dump(mode="json")
    for key, value in changes.items():
        document = assign(document, key, value)
    return _validated(document, study.name)


def parse_overrides(overrides: Sequence[str]) -> list[tuple[str, Any]]:
    """Keys and values of `key=value` texts; a value is YAML."""
    pairs = []
    for override in overrides:
        key, equals, value = override.partition("=")
        if not equals or not key.strip():
            raise InputError(f"--set {override}", "is not key=value", "Write it as --set training.epochs=10.")
        pairs.append((key.strip(), parse_yaml(value, f"--set {override}")))
    return pairs


def find_study(reference: str, folder: Path) -> Path:
    """The file of a preset, or else of a path from that folder."""
    if reference in preset_names():
        return PRESETS / f"{reference}.yaml"
    path = folder / Path(reference).expanduser()
    if not path.is_file():
        raise InputError(
            reference, "is neither a preset nor a study file", suggest(reference, preset_names())
        )
    return path


def _read(path: Path, children: tuple[Path, ...]) -> dict[str, Any]:
    if path.resolve() in children:
        raise InputError(path, "extends itself", "Extend a preset or another file.")
    return _resolved(read_text(path), path, path.parent, (*children, path.resolve()), as_name(path.stem))


def as_name(text: str) -> str:
    """The nearest name that a study may have."""
    return re.sub(r"[^A-Za-z0-9_.-]+", "-", text)[:100].strip("-_.") or "study"


def _resolved(
    text: str, source: object, folder: Path, children: tuple[Path, ...], name: str | None = None
) -> dict[str, Any]:
    document = parse_yaml(text, source)
    if not isinstance(document, dict):
        raise InputError(source, "holds no study keys", "Start it with a line such as `extends: eeg`.")
    if name:
        # Never the parent's name: two studies that extend one preset must not compete for one champion.
        document.setdefault("name", name)
    for section, key in (location.split(".") for location in LOCATIONS):
        data = document.get(section)
        if (
            isinstance(data, dict)
            and isinstance(data.get(key), str)
            and _is_location(f"{section}.{key}", data[key] or ".")
        ):
            data[key] = absolute(data[key], folder)
    parent = document.pop("extends", None)
    if parent is None:
        # Spelled out, so that an override of one option finds the default method that it belongs to.
        return merge(Study().model_dump(mode="json"), document)
    return merge(_read(find_study(str(parent), folder), children), document)


def _is_location(key: str, value: object) -> bool:
    """`data.positions` may be a cap's name instead."""
    return (
        key in LOCATIONS and bool(value) and (key != "data.positions" or str(value).lower().endswith(TABLES))
    )


def absolute(location: str, folder: Path) -> str:
    """A URL as it is, and a path as seen from that folder."""
    return location if "://" in location else str((folder / Path(location).expanduser()).resolve())


def _validated(document: dict[str, Any], source: object) -> Study:
    version = document.get("format")
    if isinstance(version, int) and version > Study().format:
        raise InputError(source, f"has format {version}, from a later release", "Upgrade neurofold.")
    try:
        return Study.model_validate(document)
    except ValidationError as error:
        problems = []
        for item in error.errors():
            # Pydantic adds the name of each branch of a union, such as `tuple[str, ...]`, to the key.
            key = ".".join(str(part) for part in item["loc"] if not re.search(r"\[|constrained", str(part)))
            message = item["msg"].removeprefix("Value error, ")
            given = (
                ""
                if isinstance(item["input"], dict) or message != item["msg"]
                else f", not {item['input']!r}"
            )
            problems.append(f"{key}: {message}{given}" if key else message)
        raise InputError.listing(
            source, problems, "`neurofold presets NAME --full` prints every key."
        ) from None
