"""The DVC experiment that this process is a stage of."""

import os
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Experiment:
    """One `dvc exp run`: in place, queued or with --temp."""

    name: str
    baseline: str
    """The commit that it varies."""
    project: Path
    """The user's own folder. A queued experiment runs in a copy, which DVC then deletes."""


def current_experiment() -> Experiment | None:
    """As DVC's variables tell it."""
    if not (baseline := os.environ.get("DVC_EXP_BASELINE_REV")):
        return None
    name = os.environ.get("DVC_EXP_NAME") or "unnamed"
    return Experiment(name, baseline, Path(os.environ.get("DVC_ROOT", ".")))
