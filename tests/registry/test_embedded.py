import sqlite3
from contextlib import closing

from neurofold.registry.embedded import DATABASE, create_store
from neurofold.registry.store import registry
from neurofold.storage.workspace import Workspace


def schema(folder):
    folder.mkdir()
    create_store(folder)
    with closing(sqlite3.connect(folder / DATABASE)) as db:
        return sorted(db.execute("SELECT type, name FROM sqlite_master"))


def test_a_new_store_is_copied_from_the_cache_unless_that_is_damaged(tmp_path, monkeypatch):
    monkeypatch.setenv("NEUROFOLD_CACHE", str(tmp_path / "cache"))
    migrated = schema(tmp_path / "first")
    with registry(Workspace(tmp_path / "first")) as client:
        client.create_registered_model("private")
    [kept] = (tmp_path / "cache").iterdir()
    with monkeypatch.context() as patch:
        patch.setattr("mlflow.store.db.utils._initialize_tables", None)
        assert schema(tmp_path / "second") == migrated
    with registry(Workspace(tmp_path / "second")) as client:
        assert not client.search_registered_models()
    size = kept.stat().st_size
    kept.write_bytes(kept.read_bytes()[: size // 2])
    assert schema(tmp_path / "third") == migrated and kept.stat().st_size > size // 2


def test_a_cache_that_cannot_be_written_does_no_harm(tmp_path, monkeypatch):
    (tmp_path / "cache").write_text("a file")
    monkeypatch.setenv("NEUROFOLD_CACHE", str(tmp_path / "cache"))
    assert ("table", "registered_models") in schema(tmp_path / "store")
