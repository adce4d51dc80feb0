"""`dvc repro` in a fresh clone."""

import json
import shutil
import subprocess

import pandas as pd
import yaml

from infra.stack.control import unconfigured_environment
from neurofold.registry.store import registry
from neurofold.storage.workspace import Workspace
from tests.cluster.prerequisites import ROOT, program

TINY = ["compute.backend=inline", "training.epochs=1", "folds.k=2", "evaluation={resamples: 0, analyses: []}"]
STEPS = ["validate", "preprocess", "train", "evaluate", "register"]


def test_repro_runs_both_studies_and_then_only_what_changed(tmp_path, monkeypatch):
    clone = tmp_path / "clone"
    shutil.copytree(ROOT / "src", clone / "src", ignore=shutil.ignore_patterns("__pycache__"))
    (clone / ".dvc").mkdir()
    for name in ("dvc.yaml", ".dvcignore", ".gitignore", ".dvc/config", ".dvc/.gitignore"):
        shutil.copy(ROOT / name, clone / name)
    subprocess.run(["git", "init", "--quiet"], cwd=clone, check=True)
    parameters = yaml.safe_load((ROOT / "params.yaml").read_text())
    for name, options in {"eeg": "--set simulation.duration_s=8", "mrs": ""}.items():
        parameters["studies"][name]["set"] = list(TINY)
        parameters["simulated"][name]["options"] = f"--set simulation.subjects=8 {options}"
    (clone / "params.yaml").write_text(yaml.safe_dump(parameters))
    monkeypatch.delenv("NEUROFOLD_WORKSPACE", raising=False)
    monkeypatch.delenv("MLFLOW_TRACKING_URI", raising=False)
    environment = unconfigured_environment() | {"DVC_SITE_CACHE_DIR": str(tmp_path / "site")}

    def dvc(*arguments):
        result = subprocess.run(
            [program("dvc"), *arguments], cwd=clone, env=environment, capture_output=True, text=True
        )
        assert result.returncode == 0, result.stdout + result.stderr
        return result.stdout

    assert dvc("repro").count("Running stage") == 12
    metrics = json.loads(dvc("metrics", "show", "--json"))[""]["data"]
    plots = json.loads(dvc("plots", "show", "--json"))["data"]
    lock = yaml.safe_load((clone / "dvc.lock").read_text())["stages"]
    for name in ("eeg", "mrs"):
        figures = metrics[f"results/{name}/metrics.json"]["data"]
        cases = pd.read_csv(clone / f"results/{name}/confusion.csv")
        assert figures["simulated"] and len(cases) == 8
        assert (cases["actual"] == cases["predicted"]).mean() == figures["subject"]["accuracy"]
        assert {f"results/{name}/roc.csv", f"results/{name}/confusion.csv"} <= set(plots)
        with registry(Workspace(clone / ".neurofold")) as client:
            tags = client.get_model_version(f"{name}-simulated", "1").tags
        assert tags["data_revision"] == f"dvc:{lock[f'simulate@{name}']['outs'][0]['md5']}"

    assert "Running stage" not in dvc("repro")
    parameters["studies"]["mrs"]["set"].append("seed=1")
    (clone / "params.yaml").write_text(yaml.safe_dump(parameters))
    assert set(json.loads(dvc("status", "--json"))) == {f"{step}@mrs" for step in STEPS}
