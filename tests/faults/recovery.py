"""What must hold after any fault."""

from neurofold.registry.catalogue import catalogue
from neurofold.registry.store import registry
from neurofold.steps.run import run


def statuses(workspace, study):
    with registry(workspace) as client:
        experiment = client.get_experiment_by_name(study.name)
        return sorted(found.info.status for found in client.search_runs([experiment.experiment_id]))


def assert_recovers(study, workspace, undisturbed):
    """The same command gives the same metrics, repeats no fold, and leaves nothing half done or twice."""
    done = len(list(workspace.local.glob("folds/*/done.json")))
    result = run(study, workspace)
    assert result.to_json()["metrics"] == undisturbed["metrics"]
    assert result.evaluation.training.trained == 3 - done
    assert not list(workspace.local.glob("tmp/*/"))
    assert all((shard / "done.json").exists() for shard in workspace.local.glob("shards/*"))
    assert statuses(workspace, study) == ["FINISHED"] * 4
    with registry(workspace) as client:
        assert [(item["version"], item["aliases"]) for item in catalogue(client, study.name)] == [
            (1, ["champion"])
        ]
        stored = [one.path for one in client.list_artifacts(result.evaluation.training.run_id) if one.is_dir]
        assert len(stored) == 3, "the model, its snapshot and its held-out scores"
    return result
