import shutil
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from alembic import command as migrations

from neurofold.errors import ServiceError
from neurofold.registry import opening
from neurofold.registry.gate.history import events_of
from neurofold.registry.store import download_artifacts, registry
from neurofold.registry.versions import find_version, has_intact_files
from neurofold.storage.workspace import Workspace


def test_a_store_whose_creation_is_interrupted_leaves_no_tables_half_made(tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(migrations, "upgrade", interrupt)
    with pytest.raises(KeyboardInterrupt), registry(Workspace(tmp_path)):
        pass
    assert not list(tmp_path.rglob("*.db"))


@pytest.fixture
def proxy():
    """Refuses every request with the status that begins its path, as an ingress would."""

    class Refusing(BaseHTTPRequestHandler):
        def do_PUT(self):
            self.rfile.read(int(self.headers.get("Content-Length", 0)))
            self.send_error(int(self.path.split("/")[1]))

        do_GET = do_PUT

        def log_message(self, *arguments):
            pass

    with HTTPServer(("127.0.0.1", 0), Refusing) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield f"http://me:secret@127.0.0.1:{server.server_port}"
        server.shutdown()


@pytest.mark.parametrize(("status", "remedy"), [(403, "that account's rights"), (413, "too large")])
def test_a_refused_file_is_named_with_its_remedy(workspace, proxy, monkeypatch, tmp_path, status, remedy):
    with registry(workspace) as client:
        place = f"{proxy}/{status}/api/2.0/mlflow-artifacts/artifacts"
        run = client.create_run(client.create_experiment(f"refused-{status}", place)).info.run_id
    monkeypatch.setenv("MLFLOW_TRACKING_URI", f"sqlite:///{workspace.local / 'mlflow.db'}")
    (tmp_path / "file").write_text("text")
    for call in (
        lambda: client.log_text(run, "text", "file.txt"),
        lambda: client.log_artifacts(run, str(tmp_path)),
        lambda: client.list_artifacts(run),
        lambda: download_artifacts(client, run, "file.txt", tmp_path),
    ):
        with pytest.raises(ServiceError, match=f"(?s){status} .*{remedy}") as raised, registry(workspace):
            call()
        assert "secret" not in str(raised.value)


def test_a_damaged_database_is_named_without_a_server_or_sql(tmp_path):
    (tmp_path / "mlflow.db").write_text("no database" * 100)
    with pytest.raises(ServiceError, match=r"not a database\. Restore it"), registry(Workspace(tmp_path)):
        pass


def test_a_version_that_mlflow_copied_opens_and_has_no_past(workspace, undisturbed, tmp_path, monkeypatch):
    ignored = shutil.ignore_patterns("shards", "facts", "logs")
    copy = Workspace(shutil.copytree(workspace.local, tmp_path / "copy", ignore=ignored))
    source = "{name}/{version}".format(**undisturbed["model"])
    with registry(copy) as client:
        client.copy_model_version(f"models:/{source}", "staged")
        version = client.copy_model_version("models:/staged/1", "released")
        assert has_intact_files(client, version)
        assert events_of(find_version(client, source)) and not events_of(version)
    original, direct = (opening.open_model(reference, copy) for reference in (source, "released/1"))
    assert direct.folder == original.folder
    monkeypatch.setattr(opening, "find_stored", lambda *_: None)
    fetched = opening.open_model("released/1", copy)
    assert (fetched.identity, fetched.card) == (original.identity, original.card)
