"""S3 and MLflow of the stack, reached through a relay that can be cut."""

import os
import select
import socket
import socketserver
import threading
from contextlib import suppress
from urllib.parse import urlsplit

import pytest
import s3fs

from neurofold.errors import ServiceError
from neurofold.registry import store
from neurofold.steps.preprocess import preprocess
from neurofold.steps.run import run
from neurofold.storage.workspace import Workspace
from neurofold.study.load import changed
from tests.faults.recovery import assert_recovers

SERVICES = {
    "S3": ("AWS_ENDPOINT_URL", "AWS_SECRET_ACCESS_KEY"),
    "MLflow": ("MLFLOW_TRACKING_URI", "MLFLOW_TRACKING_PASSWORD"),
}


class Relay(socketserver.ThreadingTCPServer):
    """Passes bytes to a port on loopback, but drops the connection whenever `cut()` says so."""

    daemon_threads = True

    def __init__(self, port):
        super().__init__(("127.0.0.1", 0), None)
        self.port, self.cut, self.dropped = port, lambda: False, 0
        threading.Thread(target=self.serve_forever, daemon=True).start()

    def finish_request(self, client, address):
        with socket.create_connection(("127.0.0.1", self.port)) as service, suppress(OSError):
            while True:
                source = select.select([client, service], [], [])[0][0]
                if not (data := source.recv(1 << 16)):
                    return
                if source is client and self.cut():
                    self.dropped += 1
                    return
                (service if source is client else client).sendall(data)


@pytest.mark.parametrize("service", SERVICES)
def test_wrong_credentials_and_outages_are_named_and_survived(
    undisturbed, tiny_study, stack, service, monkeypatch
):
    address, secret = SERVICES[service]
    named, workspace = (
        changed(tiny_study, {"name": f"without-{service}"}),
        Workspace(os.environ["NEUROFOLD_WORKSPACE"]),
    )
    relay = Relay(urlsplit(os.environ[address]).port)
    monkeypatch.setenv(address, f"http://127.0.0.1:{relay.server_address[1]}")
    monkeypatch.setenv("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "2")
    monkeypatch.setenv("MLFLOW_HTTP_REQUEST_BACKOFF_FACTOR", "0")
    monkeypatch.setattr(store, "LEASE_S", 0.3)
    monkeypatch.setenv("AWS_MAX_ATTEMPTS", "1")
    with monkeypatch.context() as wrong, pytest.raises(ServiceError, match=f"^{service} at") as raised:
        wrong.setenv(secret, "not-the-secret")
        run(named, workspace)
    assert "not-the-secret" not in str(raised.value)
    s3fs.S3FileSystem.clear_instance_cache()

    preprocess(named, workspace)
    folds = workspace.local / "folds"
    relay.cut = folds.exists  # From the moment that the first fold is stored.
    with pytest.raises(ServiceError, match=f"^{service} at"):
        run(named, workspace)

    relay.dropped = 0
    relay.cut = lambda: relay.dropped < 2  # A short outage, which the retries bridge.
    assert_recovers(named, workspace, undisturbed)
    assert relay.dropped == 2
    relay.shutdown()
    relay.server_close()
