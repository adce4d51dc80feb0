"""MLflow's own pages over the embedded store."""

import os
import signal
import socket
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

from neurofold._internal.offline import MLFLOW_SERVER
from neurofold.errors import InputError, ServiceError
from neurofold.registry.embedded import ARTIFACTS
from neurofold.registry.store import is_embedded, registry, tracking_uri
from neurofold.storage.workspace import Workspace


def serve_ui(workspace: Workspace, port: int) -> None:
    """Serve on loopback until interrupted, and leave no process behind."""
    try:
        socket.create_server(("127.0.0.1", port)).close()
    except (OSError, OverflowError) as error:
        raise InputError(f"--port {port}", f"cannot be used: {error}", "Choose another.") from None
    if is_embedded():
        with registry(workspace):  # Opening it points a moved store at its own files.
            pass
    command = [
        sys.executable,
        "-m",
        "mlflow",
        "server",
        "--host",
        "127.0.0.1",
        "--port",
        str(port),
        "--workers",
        "1",
    ]
    command += ["--artifacts-destination", str(workspace.local / ARTIFACTS)]
    environment = os.environ | {
        **MLFLOW_SERVER,
        # Where it finds a `docker` command, MLflow calls the daemon at start-up.
        "PATH": str(Path(sys.executable).parent),
        "MLFLOW_BACKEND_STORE_URI": tracking_uri(workspace),
    }
    server = subprocess.Popen(command, env=environment, cwd=workspace.local, start_new_session=True)
    try:
        raise ServiceError(
            f"MLflow's server ended with status {server.wait()}. See {workspace.local / 'logs'}."
        )
    finally:
        with suppress(ProcessLookupError):
            os.killpg(server.pid, signal.SIGKILL)
        server.wait()
