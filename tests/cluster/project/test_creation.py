import subprocess

import pytest
import yaml
from dvc.repo import Repo

from neurofold.cluster.project import creation, stamp
from neurofold.data.decisions import table
from neurofold.data.decisions.row import Decision, Item
from neurofold.study.load import load_study


@pytest.fixture(autouse=True)
def no_git_identity(tmp_path, monkeypatch):
    monkeypatch.setenv("GIT_CONFIG_GLOBAL", str(tmp_path / "absent"))
    monkeypatch.setenv("DVC_SITE_CACHE_DIR", str(tmp_path / "site"))


def git(folder, *arguments):
    return subprocess.run(["git", *arguments], cwd=folder, check=True, capture_output=True, text=True).stdout


def write(folder, *names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text("mine")


def test_a_new_project_keeps_recordings_and_results_out_of_git(command, tmp_path):
    lab = tmp_path / "Sleep lab"
    status, said, _ = command("init", lab)
    assert status == 0 and "dvc add data" in said and "dvc repro" in said
    write(lab, "data/a.edf", "data/clinic.dvc", ".neurofold/mlflow.db", "results/main/report.html")
    git(lab, "add", ".")
    ours = {".dvc/.gitignore", ".dvc/config", ".dvcignore", ".gitignore", "README.md", "data/clinic.dvc"}
    assert set(git(lab, "ls-files").split()) == ours | {
        ".gitattributes",
        "dvc.yaml",
        "params.yaml",
        "study.yaml",
    }
    assert git(lab, "check-attr", "merge", "manifest.decisions.csv").endswith("union\n")
    study = load_study(str(lab / "study.yaml"))
    assert (study.name, study.data.path) == ("Sleep-lab", str(lab / "data"))
    with Repo(str(lab)) as dvc:
        assert dvc.config["core"]["analytics"] is dvc.config["core"]["check_update"] is False


def test_a_decision_in_a_table_outside_the_data_makes_the_stages_stale(tmp_path, monkeypatch):
    creation.create_project(tmp_path)
    monkeypatch.chdir(tmp_path)
    write(tmp_path, "data/manifest.csv")
    (tmp_path / "study.yaml").write_text("extends: eeg\ndata: {decisions: ../decisions.csv}\n")
    stamps = set()
    for reader in ("A", "B", None):
        if reader:
            table.append("decisions.csv", Decision(Item("a.edf", "quality"), "reject", reader))
        stamp.main()
        stamps.add((tmp_path / "results/neurofold.txt").read_text())
    assert len(stamps) == 2


def test_in_an_existing_repository_nothing_is_overwritten(command, tmp_path, monkeypatch):
    git(tmp_path, "init")
    lab = tmp_path / "2024"
    write(lab, "README.md", ".gitignore", "raw [é]/list.csv", "raw [é]/a.edf")
    arguments = ["init", lab, "--preset", "mrs", "--data", lab / "raw [é]/list.csv"]
    status, said, _ = command(*arguments)
    assert status == 0 and "Kept your own README.md" in said and not (lab / ".git").exists()
    assert (lab / "README.md").read_text() == (lab / ".gitignore").read_text().split("\n")[0] == "mine"
    assert "raw" not in git(lab, "status", "--porcelain", "--untracked-files=all")
    monkeypatch.chdir(lab)
    entry = yaml.safe_load((lab / "params.yaml").read_text())["studies"]["main"]
    assert entry["data"] == "raw [é]"
    study = load_study(entry["study"], data=entry["data"], overrides=entry["set"])
    assert study == load_study("study.yaml") and study.data.path == str(lab / "raw [é]/list.csv")

    before = {path: path.read_bytes() for path in [*lab.glob("*.*"), lab / ".dvc/config"] if path.is_file()}
    assert command("init", lab)[0] == 0
    assert {path: path.read_bytes() for path in before} == before


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--preset", "egg"], "Did you mean 'eeg'?"),
        (["--data", "absent"], "does not exist"),
        (["--data", "."], "would hold the project itself"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(options, message, command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    status, _, error = command("init", "lab", *options)
    assert status == 2 and message in error and not (tmp_path / "lab").exists()


def test_without_dvc_the_extra_is_named(command, tmp_path, monkeypatch):
    monkeypatch.setattr(creation, "find_spec", lambda name: None)
    status, _, error = command("init", tmp_path / "lab")
    assert status == 2 and "neurofold[dvc]" in error
