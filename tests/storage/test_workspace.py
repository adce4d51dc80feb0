import json

import pytest

from neurofold.errors import InputError
from neurofold.storage.workspace import Workspace


@pytest.fixture
def filled(tmp_path):
    workspace = Workspace(tmp_path)
    with workspace.publish("kind", "key") as folder:
        (folder / "a").write_text("first")
        assert workspace.fetch("kind", "key") is None
    return workspace


def test_the_first_output_of_a_key_stays(filled):
    with filled.publish("kind", "key") as folder:
        (folder / "a").write_text("second")
    assert (filled.fetch("kind", "key") / "a").read_text() == "first"


def test_the_files_in_an_outputs_folders_are_checked_too(tmp_path):
    workspace = Workspace(tmp_path)
    with workspace.publish("kind", "key") as folder:
        (folder / "inner").mkdir()
        (folder / "inner" / "a").write_text("first")
    (workspace.fetch("kind", "key") / "inner" / "a").write_text("damaged")
    assert workspace.fetch("kind", "key") is None


def test_a_failure_leaves_nothing(tmp_path):
    with pytest.raises(KeyError), Workspace(tmp_path).publish("kind", "key") as folder:
        (folder / "a").write_text("half")
        raise KeyError
    assert [path.name for path in tmp_path.rglob("*")] == ["tmp"]


@pytest.mark.parametrize("name", ["a", "done.json"])
@pytest.mark.parametrize("damage", [lambda path: path.write_text("frist"), lambda path: path.unlink()])
def test_a_damaged_output_counts_as_absent_and_can_be_made_again(filled, name, damage):
    damage(filled.local / "kind" / "key" / name)
    assert filled.fetch("kind", "key") is None
    with filled.publish("kind", "key") as folder:
        (folder / "a").write_text("again")
    assert (filled.fetch("kind", "key") / "a").read_text() == "again"


@pytest.mark.parametrize("name", ["a", "done.json"])
def test_damage_is_seen_after_the_output_was_remembered_as_sound(filled, name, monkeypatch):
    monkeypatch.setattr("neurofold.storage.file_stamps.SETTLE_S", -1)
    assert filled.fetch("kind", "key")
    (filled.local / "kind" / "key" / name).write_text("damaged")
    assert filled.fetch("kind", "key") is None


def test_an_output_of_a_later_release_is_refused_and_kept(filled):
    done = filled.local / "kind" / "key" / "done.json"
    done.write_text(json.dumps({"format": 2, "files": {}}))
    with pytest.raises(InputError, match="later release"):
        filled.fetch("kind", "key")
    assert done.exists()


def test_sweeping_removes_only_what_no_process_holds(filled):
    (abandoned := filled.local / "tmp" / ("0" * 32)).mkdir()
    (foreign := filled.local / "tmp" / "my notes").mkdir()
    with filled.scratch() as used:
        filled.sweep()
        assert used.exists() and foreign.exists() and not abandoned.exists()
