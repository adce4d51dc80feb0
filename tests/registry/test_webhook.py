"""What people are told, and what a failed command leaves in MLflow."""

import pytest

from neurofold.registry.gate.by_hand import promote, rollback
from neurofold.registry.store import registry
from neurofold.registry.webhook import announce
from neurofold.steps.run import run
from neurofold.study.load import changed
from tests.receiver import receiving


def test_each_decision_is_announced_once(tiny_study, undisturbed, workspace, monkeypatch):
    study = changed(tiny_study, {"name": "announced"})
    manual = changed(study, {"promotion": "manual", "training.epochs": 1})
    with receiving(monkeypatch) as posts, registry(workspace) as client:
        for each in (study, study, manual):
            run(each, workspace)
        promote(client, "announced/2", "<!channel>", "to try it")
        rollback(client, "announced", "a test", "to try it")
    events = [("promoted", 1), ("refused", 2), ("promoted", 2), ("restored", 1)]
    assert [(post["event"], post["version"]) for post in posts] == events
    assert "Promotion is manual" in posts[1]["text"] and "<" not in posts[2]["text"]


@pytest.mark.parametrize("status", [500, 302])
def test_a_receiver_that_fails_or_redirects_costs_only_a_warning(monkeypatch, caplog, status):
    with receiving(monkeypatch, status) as posts:
        announce("failed", "a", "text")
    assert len(posts) == 1 and str(status) in caplog.text and "secret-path" not in caplog.text


def test_a_retraining_that_fails_before_train_leaves_a_run_with_the_cause(
    command, workspace, tmp_path, monkeypatch
):
    with receiving(monkeypatch) as posts:
        status, _, said = command("retrain", "eeg", "--data", tmp_path / "gone", "--set", "name=no-data")
    with registry(workspace) as client:
        (found,) = client.search_runs([client.get_experiment_by_name("no-data").experiment_id])
    assert (status, found.info.status) == (2, "FAILED") and found.data.tags["failure"] in said
    assert [post["event"] for post in posts] == ["failed"] and "gone" not in posts[0]["text"]
