"""From `init` to a model in service: the real pipelines, on the real services, with nothing mocked."""

import json
import os
import shutil

import edfio
import pandas as pd
import pytest
import requests
import s3fs
import yaml
from kfp import dsl
from mlflow.server.auth.client import AuthServiceClient
from ray.util.state import list_actors, list_nodes
from scipy.signal import butter, sosfilt

from components.adapt import adapt
from neurofold.registry.gate.history import events_of
from neurofold.registry.store import registry
from neurofold.simulate.cohort import simulate
from neurofold.simulate.signals import write_edf
from neurofold.steps.register import register
from neurofold.storage.answer_log import AnswerLog
from neurofold.storage.workspace import Workspace
from neurofold.study.load import load_study
from pipelines.scoring import score_pipeline
from pipelines.training import retrain_pipeline, train_pipeline
from tests.cluster.lab import Lab
from tests.cluster.local_runs import run_pipeline
from tests.cluster.served import serving, upload, wait_until, wait_until_serving
from tests.networks import DENSE_EEG
from tests.receiver import receiving

# The Ray job does the work in its own process. That saves starting workers, which the first run has covered.
INLINE = "compute.backend=inline"
# A large effect and a large holdout let a cohort this small decide a comparison.
SMALL = ["folds.k=2", "evaluation.resamples=20", "gate.holdout_share=0.5", "simulation.effect=3"]
EEG = [
    *DENSE_EEG,
    *SMALL,
    "gate.margin=0.1",
    "simulation.duration_s=12",
    "model.widths=[16]",
    "training.batch_size=16",
]
PASSWORD = "a password for a test"


def workspace():
    return Workspace(os.environ["NEUROFOLD_WORKSPACE"])


@pytest.fixture
def client(stack):
    with registry(workspace()) as client:
        yield client


def aliases(client, name):
    return {alias: int(number) for alias, number in client.get_registered_model(name).aliases.items()}


@pytest.fixture
def neurofold(stack, command, capfd, monkeypatch):
    """Runs a command on the stack, under an account if one is named. Gives its JSON, or else its stderr."""

    def call(*words, account=None, status=0):
        capfd.readouterr()  # What the pipelines printed.
        with monkeypatch.context() as patch:
            if account:
                patch.setenv("MLFLOW_TRACKING_USERNAME", account)
                patch.setenv("MLFLOW_TRACKING_PASSWORD", PASSWORD)
            ended, out, err = command(*words, workspace=workspace())
        assert ended == status, err
        return json.loads(out) if "--json" in words else err

    return call


def test_the_whole_way_from_init_through_service_to_a_rollback(client, neurofold, tmp_path, monkeypatch):
    lab, name, log = Lab(tmp_path), "lab", f"{workspace().location}-answers"
    neurofold("init", lab.root)
    small = yaml.safe_load(simulate("eeg", lab.root / "data", [*EEG, "simulation.subjects=16"]).read_text())
    study = small | yaml.safe_load((lab.root / "study.yaml").read_text())
    lab.write({"study.yaml": yaml.safe_dump(study)})
    first_commit = lab.publish("data")
    source = {"study": "study.yaml", "repository": lab.url, "revision": "main", "started_by": "ines"}
    options = "--wait", "--refresh-s=3", f"--log={log}", f"--shadow={name}@challenger"

    with serving(name, *options) as url, receiving(monkeypatch) as posts:
        assert requests.get(f"{url}/ping").status_code == 503

        # A first version.
        first = run_pipeline(train_pipeline, tmp_path, **source)
        assert first.succeeded and first.value("register") == f"{name}/1"
        assert aliases(client, name) == {"champion": 1}
        version = client.get_model_version(name, "1")
        assert version.tags["data_revision"] == version.tags["data_commit"] == first_commit
        assert "3 trained" in first.logs["train"], "the job's log is the task's log"
        assert "submitted job" in first.logs["validate"], "many new recordings are read on Ray"
        assert "3 reused" in first.logs["register"]
        traced = client.get_run(version.run_id)
        assert traced.data.tags["mlflow.user"] == "ines" and len(traced.inputs.dataset_inputs) == 1
        check_artifacts(first, traced, subjects=16)
        check_that_folds_ran_on_the_gpu_node()

        # It is served. The last eight of these people never join the cohort.
        later = simulate("eeg", tmp_path / "later", [*EEG, "simulation.subjects=30"]).parent
        people = pd.read_csv(later / "manifest.csv", dtype=str)
        cohort, patients = people[:22], people[22:]
        wait_until_serving(url, f"{name}/1")
        answers = answered(url, [later / path for path in patients["path"][:2]], "early")
        assert [(one["label"], one["version"]) for one in answers] == [("control", 1), ("patient", 1)]

        # A night without new data.
        neurofold("policy", name, "--approvers=1", "--shadowed=6", f"--log={log}")
        lab.write({"README.md": "Our cohort"})
        lab.publish()
        idle = run_pipeline(retrain_pipeline, tmp_path, **source)
        assert idle.succeeded and set(idle.logs) == {"fetch", "check-changes", "record-failure"}
        assert "copied 0 of" in idle.logs["fetch"]
        assert "Nothing to do" in idle.text("check-changes", "decision")

        # New data. The retrained version passes the gate, and waits.
        for path in cohort["path"][16:]:
            shutil.copy(later / path, lab.root / "data")
        lab.write({"data/manifest.csv": cohort.to_csv(index=False)})
        second_commit = lab.publish("data")
        grown = run_pipeline(retrain_pipeline, tmp_path, **source, overrides=[INLINE])
        assert grown.succeeded and aliases(client, name) == {"champion": 1, "challenger": 2}
        assert client.get_model_version(name, "2").tags["data_revision"] == second_commit
        assert "submitted job" not in grown.logs["check-changes"] + grown.logs["validate"]
        assert "6 subjects added" in grown.text("check-changes", "decision")
        assert "6 recordings processed" in grown.logs["preprocess"]
        assert "Drift of 6 new recordings" in grown.text("register", "summary")
        changes = neurofold("diff", f"{name}/1", f"{name}/2", "--json")
        assert (changes["added"], changes["removed"]) == (list(cohort["subject"][16:]), [])

        add_accounts(client, name, monkeypatch, "ines", "ulla")
        approve = "approve", f"{name}/2", "--reason=It agrees with the champion"
        assert "has shadowed 0 of the 6" in neurofold(*approve, account="ulla", status=2)

        # It shadows the champion, and diagnoses arrive.
        wait_until(lambda: f'shadow_info{{model="{name}/2"}}' in requests.get(f"{url}/metrics").text)
        shadowed = answered(url, [later / path for path in patients["path"][2:]], "clinic")
        assert {one["version"] for one in shadowed} == {1}
        wait_until(lambda: sum(one.shadow for one in AnswerLog(log).read(name)) == 6)
        labels = pd.DataFrame({"case": [one["case"] for one in shadowed], "label": patients["label"][2:]})
        labels.to_csv(tmp_path / "diagnoses.csv", index=False)
        monitor = "monitor", name, f"--log={log}", f"--labels={tmp_path / 'diagnoses.csv'}", "--json"
        steady = neurofold(*monitor)
        assert (steady["answers"], steady["labelled"], steady["alarms"]) == (8, 6, [])
        assert [(one["shadow"], one["cases"], one["labelled"]) for one in steady["shadows"]] == [(2, 6, 6)]

        # Someone else approves it.
        assert "ines started its run" in neurofold(*approve, account="ines", status=2)
        neurofold(*approve, account="ulla")
        assert aliases(client, name) == {"champion": 2}
        wait_until_serving(url, f"{name}/2")

        # Someone sets the amplifier's low-pass filter to 15 Hz.
        answered(url, [damped(later / path, tmp_path) for path in people["path"]], "damped")
        wait_until(lambda: sum(not one.shadow for one in AnswerLog(log).read(name)) == 38)
        drifted = neurofold(*monitor)
        assert [(alarm["kind"], alarm["version"]) for alarm in drifted["alarms"]] == [("drift", 2)]
        assert client.get_run(drifted["run_id"]).data.tags["alarms"] == "drift"

        neurofold("rollback", name, "--reason=Until the amplifier is understood", account="ines")
        assert events_of(client.get_model_version(name, "1"))[-1]["action"] == "restored"
        wait_until_serving(url, f"{name}/1")
        again = answered(url, [later / path for path in patients["path"][:2]], "early")
        assert [one | {"id": ""} for one in again] == [one | {"id": ""} for one in answers]
    events = ["promoted", "policy", "pending", "promoted", "alarm", "restored"]
    assert [post["event"] for post in posts] == events


def answered(url, files, prefix):
    rows = upload(*files)["dataframe_records"]
    cases = [row | {"case": f"{prefix}-{number}"} for number, row in enumerate(rows)]
    return requests.post(f"{url}/invocations", json={"dataframe_records": cases}).json()["predictions"]


def damped(file, folder):
    signals = edfio.read_edf(file).signals
    low_pass = butter(4, 15, fs=signals[0].sampling_frequency, output="sos")
    values = sosfilt(low_pass, [signal.data for signal in signals])
    write_edf(folder / file.name, values, [signal.label for signal in signals], signals[0].sampling_frequency)
    return folder / file.name


def add_accounts(client, name, monkeypatch, *people):
    with monkeypatch.context() as patch:
        patch.setenv("MLFLOW_TRACKING_USERNAME", "admin")
        patch.setenv("MLFLOW_TRACKING_PASSWORD", os.environ["MLFLOW_AUTH_ADMIN_PASSWORD"])
        accounts = AuthServiceClient(client.tracking_uri)
        for person in people:
            accounts.create_user(person, PASSWORD)
            accounts.grant_user_permission(person, "registered_model", name, "MANAGE")


def test_mrs_from_dvc_push_through_a_lost_pod_to_batch_scoring_and_serving(client, tmp_path):
    lab, name = Lab(tmp_path), "mrs-clinic"
    simulate("mrs", tmp_path / "all", [*SMALL, "simulation.subjects=22", "simulation.tumor_share=1"])
    table = pd.read_csv(tmp_path / "all/manifest.csv")
    new = table["subject"] > "sim-020"
    lab.write({"clinic/spectra.csv": table[~new].to_csv(index=False)})
    for subject, rows in table[new].groupby("subject"):
        lab.write({f"patients/{subject}.csv": rows.drop(columns=["subject", "label"]).to_csv(index=False)})
    lab.write({"new/spectra.csv": table[new].drop(columns="label").to_csv(index=False)})
    commit = lab.publish("clinic", "new")

    overrides = ["folds.k=2", "evaluation.resamples=20", "training.epochs=20", INLINE]
    source = {"study": "mrs", "data": "clinic/spectra.csv", "repository": lab.url, "overrides": overrides}
    # Killed outright, so that only the exit handler is left to tell MLflow.
    run = run_pipeline(train_pipeline, tmp_path, killed="evaluate", **source)
    assert not run.succeeded and "register" not in run.logs
    runs = client.search_runs([client.get_experiment_by_name(name).experiment_id])
    (parent,) = (each for each in runs if "mlflow.parentRunId" not in each.data.tags)
    assert parent.info.status == "FAILED" and "The pipeline ended as" in parent.data.tags["failure"]

    # A person finishes it from their own copy of the data.
    study = load_study("mrs", data=str(lab.root / "clinic/spectra.csv"), overrides=overrides)
    training = register(study, workspace()).evaluation.training
    assert (training.run_id, training.trained) == (parent.info.run_id, 0)
    assert aliases(client, name) == {"champion": 1}

    scored = run_pipeline(score_pipeline, tmp_path, model=name, data="new/spectra.csv", repository=lab.url)
    with s3fs.S3FileSystem().open(f"{scored.value('score')}/predictions.csv") as file:
        batch = pd.read_csv(file)
    assert batch[["subject", "label", "model", "data_revision"]].to_numpy().tolist() == [
        ["sim-021", "non-tumor", f"{name}/1", commit],
        ["sim-022", "tumor", f"{name}/1", commit],
    ]

    check_adaptation(name, lab, commit, client, tmp_path)

    # As in the manifests: the read-only account, and no access to S3.
    environment = {
        k: v for k, v in os.environ.items() if not k.startswith(("AWS_ACCESS", "AWS_SECRET", "RAY_AUTH"))
    }
    environment |= {
        "MLFLOW_TRACKING_USERNAME": "serving",
        "MLFLOW_TRACKING_PASSWORD": environment["MLFLOW_SERVING_PASSWORD"],
    }
    with serving(name, "--max-request-mb=1", env=environment) as url:
        files = sorted((lab.root / "patients").iterdir())
        answers = requests.post(f"{url}/invocations", json=upload(*files)).json()["predictions"]
        assert [a["probabilities"]["tumor"] for a in answers] == pytest.approx(
            list(batch["p_tumor"]), abs=1e-5
        )
        check_that_bad_requests_are_refused(url, files[0])


def check_adaptation(name, lab, commit, client, folder):
    """The task of `neurofold-adapt`, in this process."""
    kinds = {"version": dsl.Model, "recordings": dsl.Dataset, "metrics": dsl.Metrics}
    kinds |= {"summary": dsl.Markdown, "report": dsl.HTML}
    outputs = {key: kind(uri=str(folder / key)) for key, kind in kinds.items()}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("logging.root.handlers", [])  # A task sets up the log of its whole process.
        made = adapt.python_func(name, "new/spectra.csv", lab.url, "", [], False, "", [0.2], "", **outputs)
    assert made == outputs["version"].metadata["model"] == f"{name}-at-new/1"
    assert outputs["recordings"].metadata["revision"] == commit
    assert "accuracy is unknown" in (folder / "summary").read_text()
    assert "sim-021" in (folder / "report").read_text() and "unfamiliar_after" in outputs["metrics"].metadata
    assert (aliases(client, name), aliases(client, f"{name}-at-new")) == ({"champion": 1}, {"challenger": 1})


def check_artifacts(run, mlflow_run, subjects):
    metrics = run.artifact("evaluate", "metrics")["metadata"]
    assert metrics["subject_auc"] == mlflow_run.data.metrics["subject.auc"] and metrics["simulated"]
    link = (
        f"https://mlflow.lab.test/#/experiments/{mlflow_run.info.experiment_id}/runs/{mlflow_run.info.run_id}"
    )
    assert metrics["mlflow_run"] == link and f"({link})" in run.text("register", "summary")
    assert mlflow_run.info.status == "FINISHED"
    points = pd.DataFrame(run.artifact("evaluate", "roc")["metadata"]["confidenceMetrics"])
    area = (points["falsePositiveRate"].diff() * points["recall"].rolling(2).mean()).sum()
    assert area == pytest.approx(metrics["subject_auc"])
    rows = run.artifact("evaluate", "confusion")["metadata"]["confusionMatrix"]["rows"]
    assert [sum(row["row"]) for row in rows] == [subjects / 2] * 2
    assert "<html" in run.text("evaluate", "report")


def check_that_folds_ran_on_the_gpu_node():
    address = os.environ["RAY_API_SERVER_ADDRESS"]
    nodes = {node.node_id: node.resources_total for node in list_nodes(address)}
    assert sorted((each["CPU"], each.get("GPU", 0)) for each in nodes.values()) == [(1, 0), (2, 1)]
    # Tune's class keeps its qualified name or loses it, depending on when garbage was last collected.
    trials = [one for one in list_actors(address, detail=True) if one.class_name.endswith("ImplicitFunc")]
    placed = [trial for trial in trials if trial.node_id]
    assert placed and all("GPU" in nodes[trial.node_id] for trial in placed)
    assert all(any(name.startswith("GPU") for name in trial.required_resources) for trial in placed)


def check_that_bad_requests_are_refused(url, file):
    assert url.startswith("http://127.0.0.1:")
    url += "/invocations"
    by_path = requests.post(url, json={"dataframe_records": [{"path": str(file)}]})
    assert (by_path.status_code, "opens no path" in by_path.json()["message"]) == (400, True)
    not_base64 = requests.post(url, json={"dataframe_records": [{"name": "a.csv", "content": "%%"}]})
    assert (not_base64.status_code, "Traceback" in not_base64.text) == (400, False)
    assert requests.post(url, data=file.read_bytes(), headers={"Content-Type": "text/csv"}).status_code == 415
    for body in (b" " * 1_000_001, iter([b" " * 500_001] * 2)):  # with and without a stated length
        assert requests.post(url, data=body, headers={"Content-Type": "application/json"}).status_code == 413
