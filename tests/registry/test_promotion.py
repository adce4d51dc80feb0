from concurrent.futures import ThreadPoolExecutor

import pytest

from neurofold.errors import InputError
from neurofold.registry import store
from neurofold.registry.catalogue import catalogue
from neurofold.registry.promotion import promote, rollback
from neurofold.registry.store import exclusive, registry
from neurofold.steps.evaluate import evaluate
from neurofold.steps.register import register
from neurofold.steps.run import run
from neurofold.study.load import changed
from tests.networks import DENSE_MRS

pytestmark = pytest.mark.xdist_group("registry")
SMALL = (
    *DENSE_MRS,
    "simulation={subjects: 40, spectra_mean: 3, spectra_sd: 1, effect: 3}",
    "folds.k=2",
    "training.epochs=8",
    "gate.minimum={}",
)
UNTRAINED = {"training.learning_rate": 1e-9, "training.epochs": 1}


@pytest.fixture(scope="module")
def base(simulated):
    return simulated("mrs", *SMALL)


@pytest.fixture
def version(base, workspace, request):
    """Runs a variant of the study under this test's own model name."""

    def make(changes=None, study=base):
        return run(changed(study, {"name": request.node.originalname, **(changes or {})}), workspace)

    return make


def aliases(workspace, name):
    with registry(workspace) as client:
        return {alias: item["version"] for item in catalogue(client, name) for alias in item["aliases"]}


def test_the_gate_refuses_what_is_poor_or_worse_and_takes_what_is_as_good(version, workspace):
    poor = version(UNTRAINED | {"gate.minimum": {"auc": 0.9}})
    assert not poor.champion and "below the minimum" in poor.decision.reasons[0]
    assert version().champion
    worse = version(UNTRAINED)
    assert not worse.champion and "worse by more than" in worse.decision.reasons[0]
    assert aliases(workspace, worse.name) == {"champion": 2, "challenger": 3}
    assert version({"description": "the same model"}).champion
    manual = version({"promotion": "manual"})
    assert aliases(workspace, manual.name) == {"champion": 4, "challenger": 5}


def test_without_unseen_subjects_there_is_no_promotion(version, simulated):
    version({"gate.holdout_share": 0})
    refused = version()
    assert not refused.champion and "No fair comparison" in refused.decision.reasons[0]
    grown = version(study=simulated("mrs", *SMALL, "simulation.subjects=80"))
    new = [s for s in grown.evaluation.training.final.fold.test_subjects if s > "sim-040"]
    assert f"On {len(new)} subjects that neither trained on" in " ".join(grown.decision.reasons)
    assert grown.decision.drift["new_recordings"] == 40 and not grown.decision.notices


def test_promote_and_rollback_record_who_and_why_and_respect_the_ui(version, workspace):
    name = version().name
    version(UNTRAINED)
    version({"promotion": "manual"})
    with registry(workspace) as client:
        client.set_registered_model_alias(name, "champion", "2")
        assert not version().champion
        promote(client, name, "engineer", "reviewed")
        assert aliases(workspace, name) == {"champion": 3}
        assert [int(rollback(client, name, "engineer", "too many alarms").version) for _ in range(2)] == [
            2,
            1,
        ]
        with pytest.raises(InputError, match="no earlier champion"):
            rollback(client, name, "engineer", "again")
        events = catalogue(client, name)[2]["events"]
    assert [(e["action"], e["by"], e["reason"]) for e in events] == [
        ("promoted", "engineer", "reviewed"),
        ("rolled back", "engineer", "too many alarms"),
    ]


@pytest.mark.parametrize("order", ["together", "better first", "worse first"])
def test_of_two_overlapping_runs_the_better_ends_as_champion(base, workspace, order):
    """The margin admits anything, so only the rule for overlapping runs can keep the worse one out."""
    keys = {"name": f"race-{order[0]}", "gate.margin": 1}
    studies = [changed(base, keys), changed(base, keys | UNTRAINED)]
    pairs = [(study, workspace, evaluate(study, workspace)) for study in studies]
    step = -1 if order == "worse first" else 1
    with ThreadPoolExecutor(2 if order == "together" else 1) as pool:
        better, _ = list(pool.map(lambda pair: register(*pair), pairs[::step]))[::step]
    assert aliases(workspace, keys["name"])["champion"] == better.version


def test_the_lock_admits_one_at_a_time_and_outlives_no_dead_holder(workspace, monkeypatch):
    inside = []

    def work(number):
        with registry(workspace) as client, exclusive(client, "locked"):
            inside.append(number)
            client.search_registered_models()
            inside.append(number)

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(work, range(4)))
    assert inside[::2] == inside[1::2]
    with registry(workspace) as client:
        client.create_registered_model("locked lock")
    monkeypatch.setattr(store, "LEASE_S", 0.3)
    work(9)
    assert inside[-1] == 9
