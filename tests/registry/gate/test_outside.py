import io
import sqlite3
import time

from neurofold.registry.catalogue import catalogue
from neurofold.registry.gate import history
from neurofold.registry.gate.approval import approve, set_policy
from neurofold.registry.gate.by_hand import rollback
from tests.receiver import receiving
from tests.registry.gate.judged import actions, add, aliases


def test_a_move_against_the_policy_is_recorded_and_announced_once_and_never_restored(
    client, name, monkeypatch
):
    add(client, name)
    client.set_registered_model_alias(name, "champion", "2")
    assert actions(client, name) == [["promoted", "replaced"], ["moved"]]
    with receiving(monkeypatch) as posts:
        assert catalogue(client, name)[1]["pending"]
        approve(client, add(client, name), "fine")
        assert int(rollback(client, name, "bob", "alarms").version) == 1
    assert [(p["event"], p["version"]) for p in posts] == [("bypassed", 2), ("promoted", 3), ("restored", 1)]


def test_going_back_in_the_ui_is_no_breach_but_a_removal_is_and_rollback_mends_it(client, name, monkeypatch):
    approve(client, add(client, name), "fine")
    with receiving(monkeypatch) as posts:
        client.set_registered_model_alias(name, "champion", "1")
        catalogue(client, name)
        client.delete_registered_model_alias(name, "champion")
        rollback(client, name, "bob", "a slip")
    assert actions(client, name)[0] == ["promoted", "replaced", "moved", "removed", "restored"]
    assert [post["event"] for post in posts] == ["bypassed", "restored"]


def test_a_full_disk_still_lists_and_without_a_policy_nothing_is_announced(client, name, monkeypatch):
    def full(*_, **__):
        raise sqlite3.OperationalError("database or disk is full")

    set_policy(client, name, None)
    add(client, name, passed=False)
    client.set_registered_model_alias(name, "champion", "2")
    with monkeypatch.context() as patch:
        patch.setattr(client, "set_model_version_tag", full)
        assert actions(client, name) == [["promoted"], []]
    with receiving(monkeypatch) as posts:
        assert actions(client, name) == [["promoted", "replaced"], ["moved"]]
    assert not posts


def test_a_slow_clock_or_a_deleted_champion_makes_no_false_event(client, name, monkeypatch):
    earlier = time.time_ns() - 3600 * 10**9
    with monkeypatch.context() as patch:
        patch.setattr(history.time, "time_ns", lambda: earlier)
        approve(client, add(client, name), "fine")
    assert actions(client, name) == [["promoted", "replaced"], ["promoted"]]
    client.delete_model_version(name, "2")
    assert actions(client, name) == [["promoted", "replaced"]]


def test_promote_shows_the_challenger_and_asks_only_on_a_terminal(client, name, command, monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    set_policy(client, name, None)
    for stdin, flags, promoted in [
        (Terminal("n\n"), [], False),
        (Terminal("y\n"), [], True),
        (Terminal(), ["--yes"], True),
        (io.StringIO(), [], True),
    ]:
        reference = add(client, name, passed=False)
        monkeypatch.setattr("sys.stdin", stdin)
        status, _, said = command("promote", name, "--reason=fine", *flags)
        assert f"That is {reference}" in said
        assert (status == 0) == promoted == (f"{name}/{aliases(client, name)['champion']}" == reference)
