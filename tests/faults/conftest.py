import shutil

import pytest

from neurofold.registry.store import registry
from neurofold.storage.workspace import Workspace


@pytest.fixture(scope="session")
def empty_database(tmp_path_factory):
    template = Workspace(tmp_path_factory.mktemp("template"))
    with registry(template):
        return template.local / "mlflow.db"


@pytest.fixture
def fresh(tmp_path, empty_database):
    """A workspace that holds nothing but MLflow's empty tables."""
    shutil.copy(empty_database, tmp_path)
    return Workspace(tmp_path)
