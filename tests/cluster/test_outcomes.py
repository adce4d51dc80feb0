"""The note that a run's tasks keep, and what the exit handler makes of it."""

import pytest
from prometheus_client import CollectorRegistry

from neurofold.cluster.exporter import Retrainings
from neurofold.cluster.outcomes import PipelineRun
from neurofold.errors import InputError, NeurofoldError, ServiceError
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
    fail(run, "fetch", refusal)
    assert str(fail(run, "validate", ServiceError("S3 is down"))) == "S3 is down"
    fail(run, "validate", refusal)
    assert str(fail(run, "validate", ServiceError("never reached"))) == str(refusal)
    run.close("FAILED", None, retraining=False)
    with run.attempt("validate"):  # As after a retry from the UI.
        assert run.note().cause is None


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
