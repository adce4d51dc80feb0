"""Real servers on loopback, in a thread of this process, with a temporary folder of their own."""

import tempfile
import threading
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from types import SimpleNamespace

import pytest
import requests
from prometheus_client.parser import text_string_to_metric_families

from neurofold.registry import package
from neurofold.serving.listening import listen, web_server
from neurofold.serving.server import Server
from neurofold.storage.workspace import Workspace
from tests.formats.test_stored import write_recording
from tests.serving.callers import SAMPLE, until


@dataclass
class Running:
    server: Server
    port: int
    temporary: Path

    @property
    def url(self):
        return f"http://127.0.0.1:{self.port}"

    def post(self, *files, route="/predict", **options):
        """Files are paths, or (name, bytes)."""
        parts = [("file", (f.name, f.read_bytes()) if isinstance(f, Path) else f) for f in files]
        return requests.post(self.url + route, files=parts, timeout=120, **options)

    def metric(self, name, **labels):
        families = text_string_to_metric_families(requests.get(f"{self.url}/metrics").text)
        samples = [s for family in families for s in family.samples if s.name == f"neurofold_{name}"]
        return sum(s.value for s in samples if labels.items() <= s.labels.items())

    def until_queue(self, **stages):
        until(lambda: self.server.queue.state() == {"arriving": 0, "waiting": 0, "scoring": 0} | stages)

    def leftovers(self):
        """What remains of requests, once none is under way."""
        self.until_queue()
        model = self.server._loaded.scorer.model.folder
        return [path for path in self.temporary.iterdir() if not model.is_relative_to(path)]


@pytest.fixture(scope="session")
def sweep(tmp_path_factory):
    return write_recording(tmp_path_factory.mktemp("uploads") / "sweep.edf")


@pytest.fixture
def start(tmp_path, monkeypatch):
    """`start(**fields)` serves the sample export."""
    temporary = tmp_path / "temporary"
    temporary.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(temporary))
    monkeypatch.setenv("NEUROFOLD_SERVING", "")
    monkeypatch.delenv("NEUROFOLD_SERVER_TOKEN", raising=False)

    def started(model=SAMPLE, limit=1_000_000, load=True, workspace=tmp_path / "none", **fields):
        server = Server(str(model), Workspace(workspace), limit, **fields)
        stack.callback(server.close)
        if load:
            server.refresh()
        listener, web = stack.enter_context(listen("127.0.0.1", 0)), web_server(server)
        thread = threading.Thread(target=web.run, args=([listener],))
        thread.start()
        stack.callback(thread.join)
        stack.callback(setattr, web, "should_exit", True)
        return Running(server, listener.getsockname()[1], temporary)

    with ExitStack() as stack:
        yield started


@pytest.fixture
def held(start, monkeypatch):
    """Scoring waits for `held.go`. `held.names` are the files that reached it."""
    state, real = SimpleNamespace(go=threading.Event(), names=[]), package.diagnosing

    def diagnosing(trained, entries, *more):
        state.names.append(entries[0].name)
        assert state.go.wait(60)
        return real(trained, entries, *more)

    monkeypatch.setattr(package, "diagnosing", diagnosing)
    yield state
    state.go.set()
