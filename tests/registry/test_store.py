import pytest
from alembic import command as migrations

from neurofold.registry.store import registry
from neurofold.storage.workspace import Workspace


def test_a_store_whose_creation_is_interrupted_leaves_no_tables_half_made(tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(migrations, "upgrade", interrupt)
    with pytest.raises(KeyboardInterrupt), registry(Workspace(tmp_path)):
        pass
    assert not list(tmp_path.rglob("*.db"))
