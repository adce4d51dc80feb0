import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from neurofold.errors import InputError
from neurofold.registry import store
from neurofold.registry.catalogue import catalogue
from neurofold.registry.gate.by_hand import promote, rollback
from neurofold.registry.store import exclusive, registry
from neurofold.steps.evaluate import evaluate
from neurofold.steps.register import register
from neurofold.steps.run import run
from neurofold.steps.train import train
from neurofold.study.load import changed
from tests.networks import DENSE_MRS

pytestmark = pytest.mark.xdist_group("registry")
SMALL = (
    *DENSE_MRS,
    "simulation={subjects: 40, spectra_mean: 3, spectra_sd: 1, effect: 3}",
    "folds.k=2",
    "training.epochs=8",
    "gate.minimum={}",
    "gate.beat_chance=true",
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


def auc(result):
    return result.evaluation.summary.metrics["subject"]["auc"]


def aliases(workspace, name):
    with registry(workspace) as client:
        return {alias: item["version"] for item in catalogue(client, name) for alias in item["aliases"]}


def test_the_gate_refuses_what_is_poor_or_worse_and_takes_what_is_as_good(version, workspace):
    poor = version(UNTRAINED | {"gate.minimum": {"auc": 0.9}})
    assert not poor.champion and "below the minimum" in poor.decision.reasons[0]
    assert version().champion
    worse = version(UNTRAINED)
    assert not worse.champion and "worse by more than" in " ".join(worse.decision.reasons)
    assert aliases(workspace, worse.name) == {"champion": 2, "challenger": 3}
    assert version({"description": "the same model"}).champion
    manual = version({"promotion": "manual"})
    assert aliases(workspace, manual.name) == {"champion": 4, "challenger": 5}


def test_a_first_version_must_beat_chance_and_the_run_says_what_is_left_to_do(version, simulated):
    noise = simulated("mrs", *SMALL, "simulation={subjects: 14, spectra_mean: 3, effect: 0}")
    refused = version(study=noise)
    assert not refused.champion and "not shown to beat chance" in refused.decision.reasons[0]
    for command in ("predict", "promote"):
        assert f"neurofold {command} {refused.name}/1" in refused.decision.reasons[-1]
    assert version({"gate.beat_chance": False}, noise).champion


def test_twelve_subjects_are_all_trained_on_and_all_compared_and_so_are_new_ones(version, simulated):
    small = simulated("mrs", *SMALL, "simulation.subjects=12", "gate.beat_chance=false")
    first = version(study=small)
    assert len(first.evaluation.training.final.fold.train_subjects) == 12
    assert "up to 12 subjects" in first.evaluation.training.prepared.cohort.gate
    flipped = version({"labels.classes": list(reversed(first.evaluation.summary.classes))}, small)
    assert flipped.decision.comparison["subjects"] == 12
    for name, run_of in {"champion": first, "challenger": flipped}.items():
        assert flipped.decision.comparison[name] == pytest.approx(auc(run_of))
    grown = version()
    assert grown.champion and "On 40 subjects held out from both" in " ".join(grown.decision.reasons)
    assert grown.decision.drift["new_recordings"] == 28 and not grown.decision.notices


def test_a_champion_without_held_out_scores_is_met_on_subjects_that_it_has_not_seen(version, workspace):
    first = version({"gate.holdout_share": 0.3})
    held = first.evaluation.training.final.fold.test_subjects
    with registry(workspace) as client:
        client.delete_model_version_tag(first.name, "1", "held_out")
        second = version()
        assert second.champion and second.decision.comparison["subjects"] == len(held) > 4
        client.delete_model_version_tag(first.name, "2", "held_out")
    refused = version({"description": "nobody is new"})
    assert not refused.champion and "No fair comparison" in refused.decision.reasons[0]


def test_under_a_time_split_one_patient_is_enough_and_segments_may_differ_in_length(version, simulated):
    study = simulated(
        "focus",
        "simulation={subjects: 1, channels: 6, duration_s: 160, effect: 3}",
        "preprocessing={window_s: 2, segment: [stft]}",
        "model={name: svm, kernel: linear}",
        "preprocessing.rate_hz=256",
        "folds={name: time-split, train_share: 0.75}",
        "evaluation.analyses=[]",
        "gate.beat_chance=true",
    )
    assert version(study=study).champion
    longer = version({"preprocessing.window_s": 4, "gate.metric": "balanced_accuracy"}, study)
    assert "On 60 segments of 10 blocks of time" in " ".join(longer.decision.reasons)
    assert longer.decision.comparison["champion"] > 0.8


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
    keys = {"name": f"race-{order[0]}", "gate.margin": 1, "gate.beat_chance": False}
    studies = [changed(base, keys), changed(base, keys | UNTRAINED)]
    pairs = [(study, workspace, evaluate(study, workspace)) for study in studies]
    step = -1 if order == "worse first" else 1
    with ThreadPoolExecutor(2 if order == "together" else 1) as pool:
        better, _ = list(pool.map(lambda pair: register(*pair), pairs[::step]))[::step]
    assert aliases(workspace, keys["name"])["champion"] == better.version


def test_a_resumed_run_and_a_choice_by_hand_are_no_overlap(base, workspace):
    """Only between overlapping runs is the margin 0, and the interval not asked for."""
    first, resumed, last = (changed(base, {"name": "later", "description": str(i)}) for i in range(3))
    train(resumed, workspace)
    run(first, workspace)
    assert "within the margin of 0.01." in " ".join(run(resumed, workspace).decision.reasons)
    evaluation = evaluate(last, workspace)
    with registry(workspace) as client:
        promote(client, "later/1", "engineer", "confirmed")
    assert "within the margin of 0.01." in " ".join(register(last, workspace, evaluation).decision.reasons)


def test_a_lock_that_is_held_for_longer_than_its_lease_is_not_taken_away(workspace, monkeypatch):
    monkeypatch.setattr(store, "LEASE_S", 1)
    order = []

    def wait():
        with exclusive(client, "slow"):
            order.append("waiter")

    with registry(workspace) as client, ThreadPoolExecutor(1) as pool, exclusive(client, "slow"):
        pool.submit(wait)
        time.sleep(2)
        order.append("holder")
    assert order == ["holder", "waiter"]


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
