"""MLflow's own pages over the embedded store."""

import os
import signal
import socket
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from http import HTTPStatus
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from neurofold._internal.offline import MLFLOW_SERVER
from neurofold.errors import InputError, ServiceError
from neurofold.registry.embedded import ARTIFACTS
from neurofold.registry.store import is_embedded, registry, tracking_uri
from neurofold.storage.workspace import Workspace

APP = "neurofold"
FIRST_VIEW = b"""<script>localStorage["mlflow.workflowType_v1"] ??= '"machine_learning"'</script>"""
"""MLflow opens in its view for generative AI, without runs or models, unless the browser recalls another."""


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
    command += ["--artifacts-destination", str(workspace.local / ARTIFACTS), "--app-name", APP]
    environment = os.environ | {
        **MLFLOW_SERVER,
        # Where it finds a `docker` command, MLflow calls the daemon at start-up.
        "PATH": str(Path(sys.executable).parent),
        "MLFLOW_BACKEND_STORE_URI": tracking_uri(workspace),
    }
    with _app_declared() as folder:
        environment["PYTHONPATH"] = os.pathsep.join(filter(None, [folder, os.environ.get("PYTHONPATH")]))
        server = subprocess.Popen(command, env=environment, cwd=workspace.local, start_new_session=True)
        try:
            raise ServiceError(
                f"MLflow's server ended with status {server.wait()}. See {workspace.local / 'logs'}."
            )
        finally:
            with suppress(ProcessLookupError):
                os.killpg(server.pid, signal.SIGKILL)
            server.wait()


@contextmanager
def _app_declared() -> Iterator[str]:
    """A folder for the path, since MLflow finds an app only as an entry point.

    Our own metadata would not do: a checkout keeps that of the day when it was installed.
    """
    with TemporaryDirectory(prefix="neurofold-") as folder:
        metadata = Path(folder, "neurofold_ui-0.dist-info")
        metadata.mkdir()
        (metadata / "METADATA").write_text("Name: neurofold-ui\nVersion: 0\n", encoding="utf-8")
        entry = f"[mlflow.app]\n{APP} = {__name__}:{mlflow_app.__name__}\n"
        (metadata / "entry_points.txt").write_text(entry, encoding="utf-8")
        yield folder


def mlflow_app() -> Any:
    """MLflow's own, whose page opens in the view for training models. A user's other choice stays."""
    from flask import request
    from mlflow.server import app as pages
    from mlflow.server.fastapi_app import app

    @pages.after_request
    def with_first_view(response: Any) -> Any:
        if request.path == "/" and response.status_code == HTTPStatus.OK:
            response.direct_passthrough = False
            response.set_data(response.get_data().replace(b"</head>", FIRST_VIEW + b"</head>", 1))
        return response

    return app
