"""The monitor's pipeline, on the local stack."""

import json
import os

import s3fs

from neurofold.registry.identity import STARTED_BY
from neurofold.registry.opening import open_model
from neurofold.registry.store import registry
from neurofold.steps.run import run
from neurofold.storage.workspace import Workspace
from neurofold.study.load import changed
from pipelines.monitoring import monitor_pipeline
from tests.cluster.lab import Lab
from tests.cluster.local_runs import run_pipeline
from tests.steps.test_monitor import Clinic


def test_only_an_alarm_starts_a_retraining_and_that_is_of_the_watched_model(
    tiny_study, stack, tmp_path, monkeypatch
):
    workspace = Workspace(os.environ["NEUROFOLD_WORKSPACE"])
    data = f"{workspace.location}/spectra"
    s3fs.S3FileSystem().put(tiny_study.data.path, data, recursive=True)
    study = changed(tiny_study, {"data.path": data})
    run(changed(study, {"name": "watched"}), workspace)
    clinic, lab = Clinic(open_model("watched/1", workspace), tmp_path, workspace), Lab(tmp_path)
    clinic.log = f"{workspace.location}/answers"
    monkeypatch.setenv("NEUROFOLD_ANSWER_LOG", clinic.log)
    form = {"model": "watched/1", "study": study.to_yaml(), "started_by": "ada"}

    clinic.sees(40)
    quiet = run_pipeline(monitor_pipeline, tmp_path, **form)
    assert quiet.succeeded and set(quiet.logs) == {"monitor", "record-failure"}

    clinic.sees(200, wrong_every=1)
    lab.write({"labels.csv": clinic.labels.read_text()})
    lab.publish("labels.csv")
    alarmed = run_pipeline(monitor_pipeline, tmp_path, **form, labels="labels.csv", repository=lab.url)
    figures = alarmed.artifact("monitor", "metrics")["metadata"]
    assert alarmed.succeeded and (figures["answers"], figures["labelled"], figures["alarms"]) == (240, 240, 1)
    assert "unchanged since watched version 1" in alarmed.text("check-changes", "decision")
    assert json.loads(alarmed.text("monitor", "version")) == {"format": 1, "model": "watched/1"}
    with registry(workspace) as client:
        runs = client.search_runs([client.get_experiment_by_name("watched").experiment_id])
    assert {each.info.status for each in runs} == {"FINISHED"}
    assert [each.data.tags[STARTED_BY] for each in runs if each.data.tags.get("step") == "monitor"] == [
        "ada"
    ] * 2
