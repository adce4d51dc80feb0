import json
import threading
import uuid
from concurrent.futures import ThreadPoolExecutor

import pytest

from neurofold.errors import InputError
from neurofold.registry.catalogue import catalogue
from neurofold.registry.gate import approval
from neurofold.registry.gate.approval import approve, reject, set_policy
from neurofold.registry.gate.by_hand import promote, rollback
from neurofold.steps.retrain import retrain
from neurofold.steps.run import run
from neurofold.storage.answer_log import AnswerLog, LoggedAnswer
from neurofold.study.load import changed
from tests.receiver import receiving
from tests.registry.gate.judged import actions, add, aliases

pytestmark = pytest.mark.xdist_group("registry")


def test_runs_stay_pending_and_are_judged_again_when_the_champion_changes(
    tiny_study, undisturbed, workspace, client, login, monkeypatch
):
    assert "pending" not in undisturbed["model"]
    first = changed(tiny_study, {"name": "governed"})
    second = changed(first, {"promotion": "manual"})
    login("ann")
    set_policy(client, "governed", {"approvers": 1})
    with receiving(monkeypatch) as posts:
        model = run(first, workspace).to_json()["model"]
        assert model["pending"] and not model["promoted"] and aliases(client, "governed") == {"challenger": 1}
        assert retrain(first, workspace).registration is None
        monkeypatch.setenv("NEUROFOLD_STARTED_BY", "Cleo")
        assert run(second, workspace).pending
        monkeypatch.delenv("NEUROFOLD_STARTED_BY")
        for starter in ("ann", "cleo"):
            login(starter)
            with pytest.raises(InputError, match=f"{starter} started its run"):
                approve(client, "governed/2", "mine")
        login("bob")
        approve(client, "governed/1", "read the report")
        with pytest.raises(InputError, match="the champion has changed"):
            approve(client, "governed/2", "read the report")
        again = retrain(second, workspace).registration
        assert (again.version, again.pending, bool(again.decision.comparison)) == (2, True, True)
        approve(client, "governed/2", "read the comparison")
    assert aliases(client, "governed") == {"champion": 2}
    assert [post["event"] for post in posts] == ["pending", "pending", "promoted", "pending", "promoted"]


def test_the_commands_set_show_and_keep_a_policy(client, name, command, login):
    assert "asks for 2 approvers" in command("policy", name, "--approvers=2", "--reason=[bold]audit")[1]
    pending = add(client, name)
    assert "pending, 0 of 2 approved" in command("models", name)[1]
    assert "pending, 1 of 2 approved" in command("approve", pending, "--reason=fine")[1]
    for words, cause in [
        (("approve", pending), "bob has approved it already"),
        (("approve", name), "names no version by its number"),
        (("promote", pending, "--by=cleo"), "asks for 2 approvers, and 1 approved"),
        (("promote", name, "--yes"), "asks for 2 approvers"),
        (("policy", name, "--remove", "--shadowed=1"), "contradicts"),
        (("policy", f"{name}x"), "Did you mean"),
        (("policy", "a b", "--approvers=1"), "no model has this name"),
    ]:
        status, _, said = command(*words, "--reason=fine")
        assert status == 2 and cause in said
    login("cleo")
    assert "is champion" in command("approve", pending, "--reason=fine too")[1]
    item = json.loads(command("models", name, "--json")[1])[1]
    assert not item["pending"] and [review["by"] for review in item["reviews"]] == ["bob", "cleo"]
    shown = json.loads(command("policy", name, "--remove", "--json")[1])
    assert shown["policy"] is None and shown["changes"][1]["reason"] == "[bold]audit"
    assert [(c["action"], c["by"]) for c in shown["changes"]] == [("set", "bob")] * 2 + [("removed", "cleo")]
    add(client, name)
    assert aliases(client, name) == {"champion": 3} and "pending" not in catalogue(client, name)[2]


def test_what_was_refused_rejected_or_copied_never_becomes_champion(client, name, login):
    older, rejected, refused = add(client, name), add(client, name), add(client, name, passed=False)
    assert aliases(client, name) == {"champion": 1, "challenger": 3}
    login("ann")
    with pytest.raises(InputError, match="ann started its run"):
        reject(client, rejected, "mine")
    login("bob")
    reject(client, rejected, "one site only")
    assert aliases(client, name) == {"champion": 1, "challenger": 2}
    approve(client, older, "fine")
    client.copy_model_version(f"models:/{older}", name)
    for reference, cause in {
        rejected: "one site only",
        refused: "did not pass",
        f"{name}/5": "did not pass",
    }.items():
        with pytest.raises(InputError, match=cause):
            approve(client, reference, "fine")
        with pytest.raises(InputError, match=cause):
            promote(client, reference, "bob", "fine")
    assert aliases(client, name) == {"champion": 2}


def test_anybody_may_go_back_but_what_was_rolled_back_needs_new_approvals(client, name, login):
    second = add(client, name)
    approve(client, second, "fine")
    login("ann")
    rollback(client, name, "the night shift", "alarms")
    assert catalogue(client, name)[0]["events"][-1]["account"] == "ann"
    with pytest.raises(InputError, match="0 approved"):
        promote(client, second, "ann", "unfounded")
    with pytest.raises(InputError, match="no earlier champion"):
        rollback(client, name, "ann", "again")
    login("bob")
    approve(client, second, "unfounded")
    assert aliases(client, name) == {"champion": 2}


def test_two_approvers_at_once_crown_once(client, name, monkeypatch):
    set_policy(client, name, {"approvers": 2})
    pending, barrier = add(client, name), threading.Barrier(2)
    monkeypatch.setattr(approval, "current_user", lambda _: f"person {barrier.wait(60)}")
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(lambda reason: approve(client, pending, reason), "ab"))
    assert actions(client, name) == [["promoted", "replaced"], ["promoted"]]


def test_only_different_cases_that_this_version_shadowed_count(client, name, tmp_path):
    set_policy(client, name, {"shadowed": 3})
    pending, log = add(client, name), AnswerLog(tmp_path)

    def write(*changes):
        usual = {"model": name, "version": 2, "shadow": True}
        log.write(LoggedAnswer(id=uuid.uuid4().hex, **usual | fields) for fields in changes)

    write({"case": "a"}, {"case": "a"}, {"profile": (1, 2)}, {"profile": (1, 2)})
    write({"case": "b", "shadow": False}, {"case": "c", "version": 1}, {"case": "d", "refused": True})
    with pytest.raises(InputError, match="names no log"):
        approve(client, pending, "fine")
    set_policy(client, name, {"log": str(tmp_path)})
    with pytest.raises(InputError, match="shadowed 2 of the 3 cases"):
        approve(client, pending, "fine", str(tmp_path / "another"))
    write({"case": "e"})
    approve(client, pending, "fine")
    assert aliases(client, name) == {"champion": 2}


def test_a_policy_that_cannot_be_read_stops_all_but_a_rollback(client, name):
    approve(client, add(client, name), "fine")
    client.set_registered_model_tag(name, f"policy.{2 * 10**18}", '{"format": 2}')
    with pytest.raises(InputError, match="newer format"):
        approve(client, add(client, name), "fine")
    assert int(rollback(client, name, "bob", "alarms").version) == 1
