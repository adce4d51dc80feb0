"""Where a cohort came from, as tags and as the input of an MLflow run."""

import json
from pathlib import Path
from typing import Any

from neurofold.data.cohort import Cohort
from neurofold.registry.lineage.experiment import current_experiment
from neurofold.registry.lineage.git import ask_git
from neurofold.storage.access import without_credentials

REPOSITORY, COMMIT, DIRTY, EXPERIMENT = "data_repository", "data_commit", "data_dirty", "dvc_experiment"
ORIGIN = (REPOSITORY, COMMIT, DIRTY, EXPERIMENT)
WRITTEN_BY_RUNS = (":(top,glob,exclude)**/dvc.lock", ":(top,glob,exclude)**/.neurofold/**")
"""A run changes these itself, so they do not make a tree dirty."""


def origin(cohort: Cohort) -> dict[str, str]:
    """The data's repository and commit: as the study names them, or else those of the data's folder."""
    data, experiment = cohort.study.data, current_experiment()
    if data.repository:
        tags = {REPOSITORY: without_credentials(data.repository), COMMIT: data.revision}
    elif experiment:
        tags = _working_tree(str(experiment.project)) | {COMMIT: experiment.baseline, DIRTY: "true"}
    else:
        tags = _working_tree(cohort.folder)
    tags[EXPERIMENT] = experiment.name if experiment else None
    return {name: value for name, value in tags.items() if value}


def _working_tree(folder: str) -> dict[str, str | None]:
    root = ask_git(folder, "rev-parse", "--show-toplevel") if Path(folder).is_absolute() else None
    if root is None:
        return {}
    remotes = (ask_git(root, "remote") or "").splitlines()
    remote = "origin" if "origin" in remotes else min(remotes, default=None)
    address = remote and ask_git(root, "config", "--get", f"remote.{remote}.url")
    changes = ask_git(root, "status", "--porcelain", "--untracked-files=normal", "--", *WRITTEN_BY_RUNS)
    return {
        REPOSITORY: without_credentials(address) if address else root,
        COMMIT: ask_git(root, "rev-parse", "--verify", "HEAD"),
        DIRTY: str(changes != "").lower(),
    }


def cohort_input(cohort: Cohort, tags: dict[str, str], context: str) -> Any:
    """The cohort for MLflow, by its fingerprint and counts. It names no subject and no file."""
    source = {name: tags[name] for name in (REPOSITORY, COMMIT, "data_revision") if name in tags}
    profile = {
        "recordings": len(cohort.members),
        "subjects": len({member.subject for member in cohort.members}),
        "classes": cohort.class_counts(),
        "simulated": cohort.simulated,
    }
    return dataset_input(cohort.study.name, cohort.fingerprint, source, profile, context)


def dataset_input(
    name: str, digest: str, source: dict[str, str], profile: dict[str, Any], context: str
) -> Any:
    """An input of a run. `context` is what the run used it for."""
    from mlflow.entities import Dataset, DatasetInput, InputTag

    # Of MLflow's kinds of source, only `code` holds free fields.
    dataset = Dataset(name, digest, "code", json.dumps({"tags": source}), profile=json.dumps(profile))
    return DatasetInput(dataset, [InputTag("mlflow.data.context", context)])
