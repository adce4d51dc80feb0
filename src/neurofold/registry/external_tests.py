"""The record, on a version, of its tests on other cohorts."""

import json
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Any

from neurofold.data.cohort import Cohort
from neurofold.evaluation.summary import Summary
from neurofold.registry.opening import OpenedModel
from neurofold.registry.tracking import tracked
from neurofold.storage.workspace import Workspace

PREFIX = "test."


def log_test(
    workspace: Workspace, model: OpenedModel, cohort: Cohort, key: str, summary: Summary, folder: Path
) -> str:
    """Make a run with the figures and the report, and point to it from the version. Gives the run's id."""
    metrics, intervals = summary.headline
    with tracked(workspace, cohort, "test", key) as run:
        run.set_tags({"tested_model": model.source, "mlflow.runName": f"test of {model.source}"})
        run.once("tested", key, partial(run.log_summary, summary, folder))
        record = {
            "format": 1,
            "run_id": run.id,
            "time": datetime.fromtimestamp(run.started_ms / 1000, UTC).isoformat(timespec="seconds"),
            "data": "/".join(cohort.source.replace("\\", "/").split("/")[-2:])[-200:],
            "data_fingerprint": cohort.fingerprint,
            "data_revision": cohort.study.data.revision,
            "simulated": summary.simulated,
            "level": summary.level,
            "count": summary.levels[summary.level].count,
            "metrics": metrics,
            "intervals": intervals,
        }
        tag = PREFIX + cohort.fingerprint
        run.client.set_model_version_tag(model.name, str(model.version), tag, json.dumps(record))
    return run.id


def records_of(version: Any) -> list[dict[str, Any]]:
    """A version's tests, oldest first: the last on each cohort."""
    found = [json.loads(value) for key, value in version.tags.items() if _is_ours(key, value)]
    return sorted(found, key=lambda record: record["time"])


def _is_ours(key: str, value: str) -> bool:
    """Anybody can tag a version in MLflow's pages."""
    return key.startswith(PREFIX) and value.startswith('{"format": 1, "run_id"')
