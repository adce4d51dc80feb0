import json
import subprocess
import sys
import time
from pathlib import Path
from urllib.request import urlopen

import psutil
import pytest

from infra.stack.processes import free_ports
from infra.stack.services import answers


@pytest.fixture
def cohort(command, tmp_path):
    small = [
        "simulation={subjects: 10, duration_s: 6}",
        "folds.k=2",
        "training.epochs=2",
        "compute.backend=inline",
    ]
    assert command("simulate", "eeg", tmp_path / "cohort", *(f"--set={key}" for key in small))[0] == 0
    return tmp_path / "cohort"


def assert_input_error(outcome, *parts):
    status, out, err = outcome
    assert (status, out) == (2, "") and "Traceback" not in err
    assert all(part in err for part in parts), err


def test_a_missing_file_exits_with_2(command, cohort):
    assert_input_error(command("run", "eeg", "--data", cohort / "absent.csv"), "absent.csv")
    (cohort / "sim-003.edf").unlink()
    assert_input_error(command("run", cohort / "study.yaml"), "manifest.csv", "sim-003.edf")


def test_validate_counts_the_classes_and_names_the_rows_without_one(command, cohort):
    manifest = cohort / "manifest.csv"
    manifest.write_text(manifest.read_text().replace("control", "#N/A", 1))
    name = next(line for line in manifest.read_text().splitlines() if "#N/A" in line).split(",")[0]
    assert_input_error(command("validate", cohort / "study.yaml"), f"{name}: has an empty label")
    status, out, _ = command("validate", cohort / "study.yaml", "--set", "labels.allow_unlabelled=true")
    assert status == 0 and f"Without a label (1): {name}" in out
    assert "control 4 4 patient 5 5" in " ".join(out.split())


def test_an_unknown_key_exits_with_2(command):
    assert_input_error(
        command("run", "eeg", "--set", "training.epoch=3"), "unknown key 'epoch'", "Did you mean 'epochs'?"
    )


def test_a_single_class_exits_with_2(command, cohort):
    manifest = cohort / "manifest.csv"
    manifest.write_text(manifest.read_text().replace("control", "patient"))
    assert_input_error(
        command("run", "eeg", "--data", cohort), "only one class, 'patient'", "at least two classes"
    )


def test_simulate_overwrites_nothing(command, cohort):
    assert_input_error(command("simulate", "eeg", cohort), "not an empty folder")


def test_the_steps_one_by_one_then_the_models_commands(command, cohort):
    arguments = [cohort / "study.yaml", "--set", "name=by-steps", "--set", "promotion=manual", "--json"]
    steps = ("validate", "preprocess", "train", "evaluate", "register")
    printed = {step: json.loads(command(step, *arguments)[1]) for step in steps}
    assert printed["validate"]["recordings"] == 10 and printed["train"]["trained"] == 3
    assert printed["train"]["run_id"] == printed["evaluate"]["run_id"] == printed["register"]["run_id"]
    assert Path(printed["evaluate"]["report"]).exists() and not printed["register"]["model"]["promoted"]
    assert_input_error(
        command("predict", "by-steps", cohort / "sim-001.edf"), "has no champion", "by-steps/1"
    )
    assert command("promote", "by-steps", "--reason", "[bold]checked", "--by", "engineer")[0] == 0
    assert "[bold]checked" in command("models", "by-steps")[1]
    status, out, err = command(
        "predict", "by-steps@champion", cohort / "sim-001.edf", cohort / "study.yaml", "--json"
    )
    scored, refused = json.loads(out)
    assert status == 2 and "study.yaml" in err and refused["label"] is None
    assert scored["answer"] == (
        scored["label"] if scored["probabilities"][scored["label"]] >= 0.7 else "uncertain"
    )
    assert sum(scored["probabilities"].values()) == pytest.approx(1)


def test_presets_are_listed_and_printed(command):
    assert "mrs" in command("presets")[1]
    assert "modality: mrs" in command("presets", "mrs")[1]
    assert "checkpoint_s" in command("presets", "mrs", "--full")[1]


@pytest.mark.parametrize(("name", "spared"), [("--help", {"pandas"}), ("inspect", set())])
def test_help_and_inspect_import_nothing_heavy(cohort, name, spared):
    listing = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "neurofold", name, cohort / "sim-001.edf"],
        capture_output=True,
        text=True,
        check=True,
    )
    imported = {line.rpartition("|")[2].strip() for line in listing.stderr.splitlines()}
    assert "typer" in imported and not imported & {"torch", "ray", "mlflow", "great_expectations", *spared}


def test_ui_serves_the_workspaces_runs_on_loopback_and_leaves_no_process(undisturbed, workspace):
    (port,) = free_ports(1)
    ui = psutil.Popen(
        [sys.executable, "-m", "neurofold", "ui", "--workspace", workspace.location, "--port", str(port)]
    )
    try:
        while not answers(f"http://127.0.0.1:{port}/health"):
            assert ui.poll() is None
            time.sleep(0.3)
        assert answers(
            f"http://127.0.0.1:{port}/get-artifact?path=report.html&run_uuid={undisturbed['run_id']}"
        )
        with urlopen(f"http://127.0.0.1:{port}/") as page:
            assert b"machine_learning" in page.read()
        children = ui.children(recursive=True)
        assert {c.laddr.ip for child in children for c in child.net_connections()} == {"127.0.0.1"}
    finally:
        ui.terminate()
        ui.wait()
    assert all(child.status() == psutil.STATUS_ZOMBIE for child in psutil.wait_procs(children, timeout=5)[1])


def test_run_repeats_its_answer_only_while_nothing_has_changed(command, workspace, tmp_path):
    small = ["simulation={subjects: 12, spectra_mean: 2}", "folds.k=2", "gate.minimum={}", "name=again"]
    command("simulate", "mrs", tmp_path / "cohort", *(f"--set={key}" for key in small))
    arguments = "run", tmp_path / "cohort" / "study.yaml", "--set=compute.backend=inline", "--json"

    def run(*more):
        status, out, err = command(*arguments, *more)
        assert status == 0, err
        return json.loads(out), "nothing has changed" in err

    first, repeated = run()
    assert not repeated and run() == (first, True)
    code = (
        "import atexit, sys, neurofold.cli.app as a; atexit.register(lambda: print(*sys.modules)); a.main()"
    )
    done = subprocess.run(
        [sys.executable, "-c", code, *arguments], capture_output=True, text=True, check=True
    )
    assert "pandas" in done.stdout.split() and not {"ray", "torch", "mlflow"} & set(done.stdout.split())

    Path(first["report"]).write_text("damaged")
    assert run() == (first, False) and "<html" in Path(first["report"]).read_text()
    assert run("--set=promotion=manual")[0]["model"]["version"] == 2
    assert run()[0]["model"]["promoted"]
    command("promote", "again/2", "--reason", "by hand")
    assert not run()[0]["model"]["promoted"]
    table = tmp_path / "cohort" / "manifest.csv"
    table.write_text("".join(table.read_text().splitlines(keepends=True)[:-1]))
    assert run()[0]["model"]["version"] == 3
