"""The note that a run's tasks keep, and what the exit handler makes of it."""

import subprocess
import sys

import pytest
from prometheus_client import CollectorRegistry

from neurofold.cluster import pod
from neurofold.cluster.exporter import Retrainings
from neurofold.cluster.outcomes import PipelineRun, last_retrainings
from neurofold.errors import InputError, NeurofoldError, ServiceError
from neurofold.registry.identity import started_by
from neurofold.registry.store import registry
from tests.receiver import receiving


def fail(run, step, error):
    with pytest.raises(NeurofoldError) as raised, run.attempt(step):
        raise error
    return raised.value


def runs_of(workspace, run):
    with registry(workspace) as client:
        experiments = [each.experiment_id for each in client.search_experiments()]
        return client.search_runs(experiments, f"tags.pipeline_run = '{run.id}'")


def test_only_a_fault_in_the_input_is_not_tried_again(workspace):
    run, refusal = PipelineRun(workspace, "refused"), InputError("a.edf", "is cut short", "Copy it again.")
    assert str(fail(run, "validate", ServiceError("S3 is down"))) == "S3 is down"
    fail(run, "validate", refusal)
    assert str(fail(run, "validate", ServiceError("never reached"))) == str(refusal)
    run.close("FAILED", None, retraining=False)
    with run.attempt("validate"):  # As after a retry from the UI.
        assert run.note().cause is None


def test_a_refusal_in_a_ray_job_is_the_tasks_own(workspace):
    run, refusal = (
        PipelineRun(workspace, "job-refused"),
        InputError("a.edf", "is cut short", "Copy it again."),
    )
    with pytest.raises(InputError, match="cut short"), run.attempt("validate"):
        fail(run, "validate", refusal)
        raise NeurofoldError("The job failed. Its log is above.")


@pytest.mark.parametrize(
    ("raised", "own_pod", "status", "told"),
    [
        ("InputError('sub-07.edf', 'is cut short', 'Copy it.')", True, 2, pod.INPUT_FAULT),
        ("InputError('sub-07.edf', 'is cut short', 'Copy it.')", False, 2, ""),
        ("ServiceError('S3 is down')", True, 1, ""),
    ],
)
def test_argo_is_told_of_a_fault_in_the_input_and_of_no_other(tmp_path, raised, own_pod, status, told):
    (file := tmp_path / "termination-log").touch()
    program = (
        "from neurofold.cluster import pod\nfrom neurofold.errors import *\n"
        f"pod.TERMINATION_LOG = pod.Path({str(file)!r})\nwith pod.task(own_pod={own_pod}): raise {raised}"
    )
    assert (subprocess.run([sys.executable, "-c", program]).returncode, file.read_text()) == (status, told)


@pytest.mark.parametrize(
    ("state", "then_killed", "failed"),
    # FAILED stays from a first attempt that failed, since the graph never completes.
    [("RUNNING", False, 0), ("RUNNING", True, 1), ("FAILED", False, 0), ("FAILED", True, 1)],
)
def test_a_skipped_condition_is_no_failure_but_a_killed_pod_is(
    workspace, monkeypatch, state, then_killed, failed
):
    run = PipelineRun(workspace, f"skipped-{state}-{then_killed}")
    run.add(source=run.id, study=run.id)
    with run.attempt("check-changes"):
        run.add(finished=True)
    if then_killed:  # Before it could report, and again at its retry.
        with run.attempt("check-changes"):
            pass
    with receiving(monkeypatch) as posts:
        run.close(state, None, retraining=True)
    assert len(posts) == len(runs_of(workspace, run)) == failed
    assert last_retrainings(workspace)[run.id].succeeded != failed


def failed_night(workspace, study, night=1):
    run = PipelineRun(workspace, f"{study}-{night}")
    run.add(source=study, study=study, started_by="ada", step="train", cause="S3 is down")
    run.close("FAILED", None, retraining=True)
    return run


@pytest.mark.parametrize("later_night", [False, True])
def test_a_retry_from_the_ui_that_succeeds_ends_its_own_alert(workspace, monkeypatch, later_night):
    monkeypatch.setenv("NEUROFOLD_STARTED_BY", "")
    run = failed_night(workspace, study := f"mended-{later_night}")
    if later_night:
        failed_night(workspace, study, 2)
    monkeypatch.setenv("NEUROFOLD_STARTED_BY", "")
    with run.task("train"), registry(workspace) as client:
        assert started_by(client) == "ada"
    assert not last_retrainings(workspace)[study].succeeded
    with run.task("register"):
        run.add(finished=True)
    assert last_retrainings(workspace)[study].succeeded != later_night


@pytest.mark.parametrize(
    ("error", "told"),
    [(ServiceError("sub-07 timed out"), [0, 0, 1]), (InputError("sub-07", "is cut short", "Copy it."), [1])],
)
def test_a_retry_from_the_ui_that_fails_is_announced_at_its_last_attempt(workspace, monkeypatch, error, told):
    def posts_of_an_attempt(run):
        with receiving(monkeypatch) as posts, pytest.raises(type(error)), run.task("train"):
            raise error
        assert all("failed again at train" in post["text"] and "sub-07" not in post["text"] for post in posts)
        return len(posts)

    monkeypatch.setenv("NEUROFOLD_STARTED_BY", "")
    run = failed_night(workspace, f"broken-{len(told)}")
    for _retry in range(2):
        assert [posts_of_an_attempt(run) for _ in told] == told
    first_time = PipelineRun(workspace, f"left-to-the-exit-handler-{len(told)}")
    assert not any(posts_of_an_attempt(first_time) for _ in told)


def test_later_tasks_and_ray_jobs_act_for_whoever_started_the_run(workspace, monkeypatch):
    monkeypatch.setenv("NEUROFOLD_STARTED_BY", "")
    PipelineRun(workspace, "named").add(started_by="ada")
    with PipelineRun(workspace, "named").attempt("train"), registry(workspace) as client:
        assert started_by(client) == "ada"


def test_the_cause_in_a_ray_job_reaches_mlflow_but_not_the_webhook(workspace, monkeypatch):
    run = PipelineRun(workspace, "on-ray")
    run.add(study="ward")
    with pytest.raises(NeurofoldError), run.attempt("preprocess"):
        fail(run, "preprocess", ServiceError("sub-07.edf could not be read"))
        raise NeurofoldError("The job failed. Its log is above.")
    with receiving(monkeypatch) as posts:
        run.close("FAILED", None, retraining=False)
    (found,) = runs_of(workspace, run)
    assert (found.info.status, found.data.tags["step"]) == ("FAILED", "preprocess")
    assert found.data.tags["failure"] == "sub-07.edf could not be read"
    assert [(post["event"], post["study"], "sub-07" in post["text"]) for post in posts] == [
        ("failed", "ward", False)
    ]


def test_the_exporter_follows_a_schedule_through_a_failed_fetch(workspace):
    metrics = CollectorRegistry()
    metrics.register(Retrainings(workspace))
    # A fetch that fails does not learn the study's name.
    for state, study, failed in [
        ("COMPLETE", "nightly", 0),
        ("FAILED", None, 1),
        ("SUCCEEDED", "nightly", 0),
    ]:
        run = PipelineRun(workspace, f"nightly-{state}")
        run.add(source="same", study=study)
        run.close(state, None, retraining=True)
        assert metrics.get_sample_value("neurofold_retraining_failed", {"study": "nightly"}) == failed
        assert len(runs_of(workspace, run)) == failed
