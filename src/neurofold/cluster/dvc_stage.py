"""A stage of dvc.yaml: `python -m neurofold.cluster.dvc_stage STEP NAME`, for a study of params.yaml.

It runs the step and writes its result under results/NAME, in the forms that DVC compares and plots.
"""

import os
import pkgutil
import shutil
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
import yaml

from neurofold.cluster.tasks import task
from neurofold.errors import InputError
from neurofold.registry.lineage.experiment import current_experiment
from neurofold.steps.validate import validate
from neurofold.storage.tables import write_table
from neurofold.storage.workspace import Workspace, read_json, write_json
from neurofold.study.load import absolute, changed, load_study

if TYPE_CHECKING:
    from neurofold.steps.evaluate import EvaluationResult


def data_revision(name: str, data: str) -> str:
    """DVC's hash of the data, which the validate stage has put in dvc.lock. No commit holds that lock yet."""
    stage = yaml.safe_load(Path("dvc.lock").read_text(encoding="utf-8"))["stages"][f"validate@{name}"]
    return next(f"dvc:{each['md5']}" for each in stage["deps"] if Path(each["path"]) == Path(data))


def write_figures(evaluation: "EvaluationResult", folder: Path) -> None:
    summary = evaluation.summary
    level = summary.levels[summary.level]
    write_json(folder / "metrics.json", {"simulated": summary.simulated, **summary.figures})
    curves = [
        (name, *point)
        for name, curve in level.roc.items()
        for point in zip(curve.false_positive_rate, curve.true_positive_rate, strict=True)
    ]
    write_table(
        pd.DataFrame(curves, columns=["class", "false_positive_rate", "true_positive_rate"]),
        folder / "roc.csv",
    )
    write_table(_cases(summary.classes, level.confusion, ["actual", "predicted"]), folder / "confusion.csv")
    answers = _cases(summary.classes, summary.quoted.confusion, ["true_class", "predicted_class"])
    write_table(answers, folder / "answers.csv")
    # dvc.yaml lists every plot, whatever the target, and DVC wants each to exist.
    empty: dict[str, Any] = {"values": {"true": [], "predicted": []}}
    for name, points in (empty | level.plots).items():
        write_table(pd.DataFrame(points), folder / f"{name}.csv")
    shutil.copyfile(evaluation.report, folder / "report.html")


def _cases(classes: Sequence[str], confusion: list[list[int]], columns: list[str]) -> pd.DataFrame:
    """DVC's confusion template counts rows."""
    cases = [
        (actual, predicted)
        for actual, row in zip(classes, confusion, strict=True)
        for predicted, count in zip(classes, row, strict=True)
        for _ in range(count)
    ]
    return pd.DataFrame(cases, columns=columns)


def main(step: str, name: str) -> None:
    with task():
        entry = yaml.safe_load(Path("params.yaml").read_text(encoding="utf-8"))["studies"][name]
        study = load_study(entry["study"], data=entry["data"], overrides=entry["set"])
        experiment = current_experiment()
        project = experiment.project if experiment else Path()
        place = os.environ.get("NEUROFOLD_WORKSPACE") or ".neurofold"
        workspace = Workspace(absolute(place, project))
        folder = Path("results", name)
        if step != "validate":
            # `dvc repro --single-item` can skip the stage that records the data's hash.
            if validate(study, workspace).fingerprint != read_json(folder / "validate.json")["fingerprint"]:
                raise InputError(entry["data"], "has changed since the validate stage", "Run `dvc repro`.")
            study = changed(study, {"data.revision": data_revision(name, entry["data"])})
        result = pkgutil.resolve_name(f"neurofold.steps.{step}:{step}")(study, workspace)
        folder.mkdir(parents=True, exist_ok=True)
        write_json(folder / f"{step}.json", result.to_json())
        if step == "evaluate":
            write_figures(result, folder)


if __name__ == "__main__":
    main(*sys.argv[1:])
