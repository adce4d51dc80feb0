"""Damage to a registered version's files."""

import shutil

import pytest

from neurofold.errors import InputError
from neurofold.registry.opening import open_model
from neurofold.steps.rerun import rerun
from neurofold.steps.retrain import retrain
from neurofold.steps.run import run
from neurofold.study.load import changed


def halve(path):
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])


def zero_the_end(path):
    path.write_bytes(path.read_bytes()[:-64] + bytes(64))


@pytest.fixture(scope="module")
def study(tiny_study):
    return changed(tiny_study, {"name": "damaged"})


@pytest.fixture
def folder(study, workspace):
    """The files of an intact version, which `run` has a receipt for."""
    rerun(study, workspace)
    return open_model("damaged/1", workspace).folder


@pytest.mark.parametrize(
    ("name", "damage", "cause"),
    [
        ("weights.safetensors", halve, "its weights.safetensors fails its checksum"),
        ("weights.safetensors", zero_the_end, "its weights.safetensors fails its checksum"),
        ("model.json", lambda path: path.unlink(), "its model.json is missing"),
        ("checksums.json", halve, "its list of checksums, checksums.json, is damaged"),
    ],
)
def test_damage_is_named_and_the_next_run_repairs_it(
    study, workspace, folder, command, tmp_path, name, damage, cause
):
    weights = (folder / "weights.safetensors").read_bytes()
    damage(folder / name)
    for words in (["predict", study.data.path], ["export", tmp_path / "model.zip"], ["card"]):
        status, _, said = command(words[0], "damaged/1", *words[1:])
        assert status == 2 and f"damaged/1: {cause}" in " ".join(said.split())
    assert not (tmp_path / "model.zip").exists()
    assert rerun(study, workspace)["model"]["version"] == 1
    assert not open_model("damaged/1", workspace).package.faults
    assert (folder / "weights.safetensors").read_bytes() == weights


def test_retraining_restores_a_version_whose_folder_is_gone(study, workspace, folder):
    shutil.rmtree(folder.parents[1])
    assert retrain(study, workspace).registration.version == 1
    assert not open_model("damaged/1", workspace).package.faults


def test_a_damaged_champion_is_not_compared_with(study, workspace, folder):
    zero_the_end(folder / "weights.safetensors")
    with pytest.raises(InputError, match=r"damaged/1: its weights\.safetensors fails its checksum"):
        run(changed(study, {"description": "a challenger"}), workspace)


def test_a_version_without_checksums_that_was_cut_short_is_not_exported(folder, workspace, tmp_path):
    (folder / "checksums.json").unlink()
    halve(folder / "weights.safetensors")
    with pytest.raises(InputError, match="damaged/1: its files cannot be read"):
        open_model("damaged/1", workspace).export(tmp_path / "model.zip")
