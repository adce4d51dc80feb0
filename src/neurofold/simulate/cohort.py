"""Writing a simulated cohort with a study that fits it."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import yaml

from neurofold.errors import InputError
from neurofold.storage.access import disk_errors
from neurofold.study.load import changed, load_study, parse_overrides, preset_names


def simulate(reference: str, folder: Path, overrides: Sequence[str] = ()) -> Path:
    """Write the cohort of a study's `simulation` into a folder, and return the path of its study.yaml."""
    base, wanted = load_study(reference), load_study(reference, overrides=overrides)
    if wanted.simulation is None:
        raise InputError(reference, "has no `simulation` section", "Add one, or simulate a preset.")
    if folder.is_file() or (folder.exists() and any(folder.iterdir())):
        raise InputError(folder, "is not an empty folder", "Give a new one, so that nothing is overwritten.")
    study = changed(base, {"name": f"{base.name}-simulated", "data.path": ".", **wanted.simulation.laptop})
    for key, value in parse_overrides(overrides):  # One by one, since two may set parts of one section.
        study = changed(study, {key: value})
    parent = reference if reference in preset_names() else str(Path(reference).resolve())
    document = {
        "extends": parent,
        **_differences(base.model_dump(mode="json"), study.model_dump(mode="json")),
    }
    with disk_errors(folder):
        folder.mkdir(parents=True, exist_ok=True)
        wanted.simulation.resolve()(wanted.simulation, folder, study.seed)
        (folder / "study.yaml").write_text(
            yaml.safe_dump(document, sort_keys=False, allow_unicode=True), encoding="utf-8"
        )
    return folder / "study.yaml"


def _differences(old: dict[str, Any], new: dict[str, Any], nested: bool = False) -> dict[str, Any]:
    """What a file that extends `old` must say to become `new`."""
    if nested and old.get("name") != new.get("name"):
        return new
    return {
        key: _differences(old[key], value, True)
        if isinstance(value, dict) and isinstance(old.get(key), dict)
        else value
        for key, value in new.items()
        if key not in old or old[key] != value
    }
