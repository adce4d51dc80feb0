"""`neurofold kubeflow`, through the real KFP client."""

import pytest
import yaml
from typer.testing import CliRunner

from infra.stack.processes import free_ports
from neurofold.cli.kubeflow import app
from neurofold.cluster import kubeflow
from neurofold.cluster.plan import make_plan
from neurofold.cluster.schedule import kubeflow_cron
from neurofold.errors import InputError, NeurofoldError, ServiceError
from neurofold.storage.workspace import Workspace
from neurofold.study.load import load_study
from tests.cluster.manifests import compiled
from tests.cluster.pipelines_api import PipelinesApi, check
from tests.cluster.prerequisites import ROOT

STUDY = ("eeg", "--data", "s3://lab/eeg")


def command(*arguments):
    result = CliRunner().invoke(app, list(arguments), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


@pytest.fixture
def empty(monkeypatch):
    server = PipelinesApi()
    monkeypatch.chdir(ROOT)
    monkeypatch.setenv("KF_PIPELINES_ENDPOINT", server.url)
    monkeypatch.setattr(kubeflow.time, "sleep", lambda seconds: None)
    yield server
    server.shutdown()
    server.server_close()
    assert server.violations == []


@pytest.fixture(scope="module")
def pipelines():
    return [kubeflow.read_pipeline(file, None) for file in (ROOT / "pipelines/compiled").iterdir()]


@pytest.fixture
def server(empty, pipelines):
    for spec, _ in pipelines:
        pipeline = empty.add("pipeline", display_name=spec["pipelineInfo"]["name"])
        empty.add(
            "pipeline_version", pipeline_id=pipeline["pipeline_id"], pipeline_spec=spec, display_name=""
        )
    return empty


def spec_of(server, run):
    return server.stored["pipeline_version"][run["pipeline_version_reference"]["pipeline_version_id"]][
        "pipeline_spec"
    ]


def test_the_stand_in_refuses_what_the_definition_lacks():
    with pytest.raises(KeyError):
        check({"trigger": {"cron": "0 0 2 * * *"}}, "V2beta1RecurringRun")
    with pytest.raises(AssertionError):
        check({"mode": "ON"}, "V2beta1RecurringRun")


def test_upload_makes_a_version_only_of_a_change_and_runs_use_the_newest(empty):
    assert command("upload").count("uploaded") == len(compiled())
    versions = len(empty.all("pipeline_version"))
    assert command("upload").count("unchanged") == len(compiled())
    assert len(empty.all("pipeline_version")) == versions
    assert command("upload", "--image", "lab.test/nf:2").count("uploaded") == len(compiled())
    assert len(empty.all("pipeline")) == len(compiled())
    command("run", *STUDY)
    executors = spec_of(empty, *empty.all("run"))["deploymentSpec"]["executors"]
    assert {each["container"]["image"] for each in executors.values()} == {"lab.test/nf:2"}


def test_run_passes_its_options_and_prints_only_the_link(server, monkeypatch):
    monkeypatch.setenv("NEUROFOLD_KUBEFLOW_TOKEN", "letmein")
    monkeypatch.setenv("MLFLOW_TRACKING_USERNAME", "ada")
    options = ["--repository", "https://git.test/lab.git", "--revision", "v2", "--set", "seed=3"]
    printed = command(
        "run", "studies/mrs.yaml", *options, "--if-changed", "--service-account", "lab", "--wait"
    )
    (run,) = server.all("run")
    assert printed == f"{server.url}/#/runs/details/{run['run_id']}\n"
    assert spec_of(server, run)["pipelineInfo"]["name"] == "neurofold-retrain"
    assert (run["service_account"], server.authorization) == ("lab", "Bearer letmein")
    assert run["runtime_config"]["parameters"] == {
        "study": "studies/mrs.yaml",
        "data": "",
        "repository": "https://git.test/lab.git",
        "revision": "v2",
        "overrides": ["seed=3"],
        "started_by": "ada",
    }


@pytest.mark.parametrize("start", [["run"], ["schedule"], ["monitor", "ward", "--study"]])
@pytest.mark.parametrize("columns", [{"target": "mmse"}, {"target": "months", "event": "died"}])
def test_the_columns_to_predict_reach_the_plan(server, tmp_path, start, columns):
    command(*start, "eeg", "--data", "s3://lab/ward", *(f"--{flag}={name}" for flag, name in columns.items()))
    (run,) = server.all("recurring_run" if start == ["schedule"] else "run")
    sent = run["runtime_config"]["parameters"]
    assert sent.keys() <= spec_of(server, run)["root"]["inputDefinitions"]["parameters"].keys()
    form = {"target": sent["target"], "event": sent.get("event", "")}
    study = make_plan(sent["study"], sent["data"], "", "HEAD", [], Workspace(tmp_path), **form).study
    assert study == load_study("eeg", data="s3://lab/ward", **columns)


def test_a_study_file_of_this_machine_travels_as_text(server, tmp_path):
    (tmp_path / "mine.yaml").write_text("extends: mrs\ndata: {path: 's3://lab/spectra.csv'}\n")
    command("run", str(tmp_path / "mine.yaml"), "--set", "seed=3")
    sent = yaml.safe_load(server.all("run")[0]["runtime_config"]["parameters"]["study"])
    assert (sent["name"], sent["seed"], sent["data"]["modality"]) == ("mine", 3, "mrs")


def test_an_adaptation_is_started_with_the_fields_of_its_form(server):
    command("adapt", "ward", "--data", "s3://lab/north", "--site", "North", "--prevalence", "ill=0.3")
    (run,) = server.all("run")
    sent, spec = run["runtime_config"]["parameters"], spec_of(server, run)
    assert (spec["pipelineInfo"]["name"], sent["site"], sent["prevalence"]) == (
        "neurofold-adapt",
        "North",
        ["ill=0.3"],
    )
    assert sent.keys() <= spec["root"]["inputDefinitions"]["parameters"].keys()


def test_a_multi_user_installation_gets_everything_in_the_namespace(empty):
    command("upload", "--namespace", "lab")
    command("score", "eeg@champion", "s3://lab/new", "--namespace", "lab")
    assert {each["namespace"] for each in empty.all("pipeline") + empty.all("experiment")} == {"lab"}
    assert spec_of(empty, *empty.all("run"))["pipelineInfo"]["name"] == "neurofold-score"


@pytest.mark.parametrize("state", ["FAILED", "CANCELED"])
def test_waiting_reports_a_run_that_did_not_succeed(server, state):
    server.run_state = state
    with pytest.raises(NeurofoldError, match=state):
        command("run", *STUDY, "--wait")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["eeg"], "is not given"),
        (["eeg", "--data", "recordings"], "not where a cluster can read it"),
        ([*STUDY, "--set", "training.epoch=3"], "epochs"),
    ],
)
def test_a_run_that_cannot_work_is_not_started(server, arguments, message):
    with pytest.raises(InputError, match=message):
        command("run", *arguments)
    assert server.all("run") == []


def test_faults_of_the_set_up_are_named(empty):
    with pytest.raises(InputError, match="kubeflow upload"):
        command("run", *STUDY)
    with pytest.raises(ServiceError, match="cannot be reached"):
        command("run", *STUDY, "--host", f"http://127.0.0.1:{free_ports(1)[0]}")


def test_scheduling_twice_leaves_one_recurring_run_that_never_overlaps(server):
    command("schedule", "mrs", "--data", "s3://lab/mrs")
    command("schedule", *STUDY)
    _, first = server.all("recurring_run")
    assert "unchanged" in command("schedule", *STUDY)
    assert server.all("recurring_run")[1:] == [first]

    command("schedule", *STUDY, "--cron", "30 4 * * 1-5")
    other, second = server.all("recurring_run")
    assert (other["display_name"], second["display_name"]) == ("retrain-mrs-mrs", "retrain-eeg-eeg")
    assert second["trigger"] == {"cron_schedule": {"cron": "0 30 4 * * 1-5"}}
    assert (int(second["max_concurrency"]), second["no_catchup"], second["status"]) == (1, True, "ENABLED")
    assert spec_of(server, second)["pipelineInfo"]["name"] == "neurofold-retrain"


def test_the_monitor_is_run_or_scheduled_beside_a_retraining_and_may_name_a_study(server):
    command("monitor", "ward", "--labels", "labels.csv", "--repository", "https://git.test/lab.git")
    command("schedule", *STUDY)
    command("schedule", "--monitor", "ward")
    command("schedule", *STUDY, "--monitor", "ward", "--labels", "s3://lab/labels.csv", "--wait-days", "7")
    (once,), (_, watching) = server.all("run"), server.all("recurring_run")
    assert {spec_of(server, each)["pipelineInfo"]["name"] for each in (once, watching)} == {
        "neurofold-monitor"
    }
    assert "study" not in once["runtime_config"]["parameters"] and watching["display_name"] == "monitor-ward"
    sent = {"model": "ward", "labels": "s3://lab/labels.csv", "wait_days": 7, "study": "eeg"}
    assert watching["runtime_config"]["parameters"].items() >= sent.items()


def test_scoring_is_scheduled_with_one_prefix_for_all_its_runs(server):
    command("schedule", "--score", "ward", "--data", "s3://lab/new", "--out", "s3://lab/scores")
    (made,) = server.all("recurring_run")
    assert spec_of(server, made)["pipelineInfo"]["name"] == "neurofold-score"
    sent = {"model": "ward", "data": "s3://lab/new", "out": "s3://lab/scores"}
    assert made["display_name"] == "score-ward"
    assert made["runtime_config"]["parameters"].items() >= sent.items()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "nothing to run"),
        (["--score", "ward", "--data", "s3://lab/new"], "lacks what scoring needs"),
        ([*STUDY, "--score", "ward"], "for scoring alone"),
        ([*STUDY, "--labels", "s3://lab/labels.csv"], "Add --monitor"),
        (["--monitor", "ward", "--labels", "labels.csv"], "not where a cluster can read it"),
        (["--monitor", "ward", "--log", "answers"], "not an s3:// prefix"),
        (["--monitor", "ward", "--data", "s3://lab/eeg"], "Give the study too"),
        (["--monitor", "ward", "eeg"], "is not given"),
    ],
)
def test_a_schedule_that_cannot_work_is_not_made(server, arguments, message):
    with pytest.raises(InputError, match=message):
        command("schedule", *arguments)
    assert server.all("recurring_run") == []


def test_a_schedule_is_not_replaced_while_its_run_is_going(server):
    command("schedule", *STUDY)
    before = dict(*server.all("recurring_run"))
    owner = {name: before[name] for name in ("experiment_id", "recurring_run_id")}
    server.add("run", state="FAILED", **owner)
    going = server.add("run", state="RUNNING", **owner)
    with pytest.raises(NeurofoldError, match="still going"):
        command("schedule", *STUDY, "--cron", "0 3 * * *")
    assert server.all("recurring_run") == [before]
    going["state"] = "SUCCEEDED"
    assert "scheduled" in command("schedule", *STUDY, "--cron", "0 3 * * *")


def test_a_schedule_survives_a_failure_to_replace_it(server):
    command("schedule", *STUDY)
    before = dict(*server.all("recurring_run"))
    server.failing = {"create_recurring_run"}
    with pytest.raises(ServiceError, match="the database is down"):
        command("schedule", *STUDY, "--cron", "0 3 * * *")
    assert server.all("recurring_run") == [before]


@pytest.mark.parametrize(
    "cron", ["0 0 2 * * *", "60 * * * *", "0 2 * * 7", "*/0 * * * *", "0 5-2 * * *", "daily"]
)
def test_a_bad_cron_line_is_refused(cron):
    with pytest.raises(InputError):
        kubeflow_cron(cron)
