"""What each release stored still opens and gives that release's answers, and what it deployed still starts.

`releases/make.py` made the files, from simulated data. Never regenerate one.
"""

import inspect
import json
import math
import tarfile
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

import pytest

import neurofold
from neurofold.registry.package import Package
from neurofold.registry.pyfunc import FileModel
from tests.formats.releases.signals import FEW, write_eeg, write_probes

HERE = Path(__file__).parent / "releases"
ANSWERS = {path.parent.name: json.loads(path.read_text()) for path in sorted(HERE.glob("*/answers.json"))}
MODELS = [(release, name) for release, models in ANSWERS.items() for name in models if "/" not in name]
# That release scored this probe's channels in their reversed order. This is its answer to them in order.
ANSWERS["d7c1346"]["all-channels"][1]["probabilities"] = {"control": 0.677697, "case": 0.322303}
DEPLOYED = json.loads((HERE / "d7c1346" / "deployed.json").read_text())


def unpack(release, name, folder):
    with tarfile.open(HERE / release / f"{name}.tar.xz") as archive:
        archive.extractall(folder / name, filter="data")
    return folder / name


def log_odds(item):
    return math.log(item["probabilities"]["case"] / item["probabilities"]["control"])


def assert_same(items, expected):
    for item, stored in zip(items, expected, strict=True):
        assert item["probabilities"] == pytest.approx(stored["probabilities"], abs=1e-4)
        assert log_odds(item) == pytest.approx(log_odds(stored), abs=1e-3)
        assert (item["label"], item["answer"]) == (stored["label"], stored["answer"])
        assert sorted(notice["code"] for notice in item["warnings"]) == stored["warnings"]


def answers_of(predictor, probes):
    return [
        row | {"probabilities": {name: row[f"p_{name}"] for name in predictor.classes}}
        for row in predictor.predict(probes).to_dict("records")
    ]


@pytest.mark.parametrize(("release", "name"), MODELS)
def test_a_model_gives_the_answers_of_its_release(release, name, tmp_path):
    model = FileModel(Package.load(unpack(release, name, tmp_path)))
    assert_same(model.predict(write_probes(name, tmp_path)).to_dict("records"), ANSWERS[release][name])


def test_a_stored_model_of_all_channels_refuses_other_electrodes(tmp_path):
    model = FileModel(Package.load(unpack("d7c1346", "all-channels", tmp_path)))
    [item] = model.predict([write_eeg(tmp_path / "a.edf", ["Pz", *FEW[1:]], 0.5, 0)]).to_dict("records")
    assert "lacks O1 and has Pz" in item["error"]


def test_an_export_gives_the_answers_of_its_release(tmp_path):
    predictor = neurofold.load(HERE / "d7c1346" / "export.zip")
    assert_same(answers_of(predictor, write_probes("eeg", tmp_path)), ANSWERS["d7c1346"]["eeg"])


@pytest.mark.parametrize("release", ANSWERS)
def test_work_goes_on_in_a_workspace(release, command, tmp_path):
    """It has two versions, and the second was promoted by hand."""
    project, probes = unpack(release, "workspace", tmp_path), write_probes("lab", tmp_path)
    first, second = ANSWERS[release]["lab/1"], ANSWERS[release]["lab/2"]

    def call(*arguments):
        status, out, err = command(*arguments, "--workspace", project / ".neurofold")
        assert not status, err
        return json.loads(out) if "--json" in arguments else out

    def champion():
        return call("predict", "lab", *probes, "--out", tmp_path / "predictions", "--json")

    assert_same(champion(), second)
    versions = {item["version"]: item for item in call("models", "--json")}
    assert {number: "champion" in item["aliases"] for number, item in versions.items()} == {1: False, 2: True}
    assert "read the report" in [event["reason"] for event in versions[2]["events"]]
    assert not {"moved", "removed"} & {e["action"] for item in versions.values() for e in item["events"]}
    call("export", "lab/1", tmp_path / "lab.zip")
    assert_same(answers_of(neurofold.load(tmp_path / "lab.zip"), probes), first)
    call("rollback", "lab", "--reason", "a complaint")
    assert_same(champion(), first)
    call("promote", "lab/2", "--reason", "it was unfounded")
    assert_same(answers_of(neurofold.load("lab", workspace=project / ".neurofold"), probes), second)

    model = call("run", project / "study.yaml", "--set=seed=7", "--json")["model"]
    assert model["version"] == 3
    assert model["comparison"], model["reasons"]
    # The first release stored no out-of-fold scores, so its champion is met on its holdout set.
    assert model["comparison"]["subjects"] == (8 if release == "35b7eff" else 40)
    assert model["comparison"]["champion"] == pytest.approx(1)

    changes = call("diff", "lab/2", "lab/3", "--json")
    assert changes["study"]["seed"]["after"] == 7 and "neurofold" in changes["code"]
    assert changes["added"] == [] and changes["counts"]["removed"] == 0
    assert "lab/2 is of an earlier release" in changes["summary"]


@pytest.mark.parametrize("module", DEPLOYED["modules"])
def test_a_deployed_command_has_its_module(module):
    """Manifests, dvc.yaml and Ray jobs start these with `python -m`."""
    assert find_spec(module)


@pytest.mark.parametrize("name", DEPLOYED["tasks"])
def test_an_uploaded_pipeline_finds_its_task(name):
    """Pipelines pass their arguments by position."""
    task, arguments = getattr(import_module("neurofold.cluster.tasks"), name), DEPLOYED["tasks"][name]
    assert list(inspect.signature(task).bind(*arguments).arguments) == arguments
