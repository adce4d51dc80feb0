"""`dvc exp run` and `dvc repro` in a project that `neurofold init` made, outside the checkout."""

import json
import os
import shutil
import subprocess
from contextlib import chdir
from pathlib import Path

import pandas as pd
import yaml
from dvc.repo import Repo

from infra.stack.control import unconfigured_environment
from neurofold.registry.store import registry
from neurofold.storage.workspace import Workspace
from neurofold.study.load import changed
from tests.cluster.prerequisites import program

STEPS = ["validate", "preprocess", "train", "evaluate", "register"]
AUTHOR = {
    f"GIT_{role}_{part}": "a@lab.example" for role in ("AUTHOR", "COMMITTER") for part in ("NAME", "EMAIL")
}


def test_an_experiment_takes_no_alias_until_it_is_applied_and_reproduced(
    tiny_study, command, tmp_path, monkeypatch
):
    lab = tmp_path / "lab"
    monkeypatch.setenv("DVC_SITE_CACHE_DIR", str(tmp_path / "site"))
    assert command("init", lab, "--preset", "mrs")[0] == 0
    shutil.copytree(Path(tiny_study.data.path), lab / "data")
    tiny = {"name": "lab", "data.path": "data", "evaluation.resamples": 0}
    (lab / "study.yaml").write_text(changed(tiny_study, tiny).to_yaml())
    environment = (
        unconfigured_environment() | AUTHOR | {"DVC_SITE_CACHE_DIR": os.environ["DVC_SITE_CACHE_DIR"]}
    )
    environment.pop("NEUROFOLD_WORKSPACE", None)

    def shell(name, *arguments):
        result = subprocess.run(
            [program(name), *arguments], cwd=lab, env=environment, capture_output=True, text=True
        )
        assert result.returncode == 0, result.stdout + result.stderr
        return result.stdout

    def registered():
        with registry(Workspace(lab / ".neurofold")) as client:
            (version,) = client.search_model_versions("name = 'lab'")
            return client.get_registered_model("lab").aliases, version.tags

    with chdir(lab), Repo() as dvc:
        dvc.add("data")
    shell("git", "add", ".")
    shell("git", "-c", "commit.gpgsign=false", "commit", "--message=start")
    shell("dvc", "exp", "run", "--temp", "--name", "reseeded", "-S", "study.yaml:++seed=1")
    aliases, tags = registered()
    assert not aliases and "decision" not in tags
    assert (tags["dvc_experiment"], tags["data_repository"]) == ("reseeded", str(lab))
    assert tags["data_commit"] == shell("git", "rev-parse", "HEAD").strip()

    shell("dvc", "exp", "apply", "reseeded")
    ran = [line.split("'")[1] for line in shell("dvc", "repro").splitlines() if "Running stage" in line]
    assert ran == ["stamp", "register@main"]
    aliases, tags = registered()
    assert list(aliases) == ["champion"]
    assert tags["data_revision"] == f"dvc:{yaml.safe_load((lab / 'data.dvc').read_text())['outs'][0]['md5']}"

    (lab / "results/neurofold.txt").write_text("what the stamp writes after an upgrade")
    with chdir(lab), Repo() as dvc:
        figures = dvc.metrics.show()[""]["data"]["results/main/metrics.json"]["data"]
        assert set(dvc.status()) == {"stamp", *(f"{step}@main" for step in STEPS)}
    cases = pd.read_csv(lab / "results/main/confusion.csv")
    assert figures["simulated"] and len(cases) == 16
    assert (cases["actual"] == cases["predicted"]).mean() == figures["subject"]["accuracy"]
    plots = json.loads(shell("dvc", "plots", "show", "--json"))
    assert {f"results/main/{name}.csv" for name in ("roc", "answers", "confusion")} <= set(plots["data"])
    assert not plots.get("errors")
