"""The `serve` command."""

import logging
from pathlib import Path
from typing import Annotated, Any

import typer

from neurofold.cli.options import DEFAULT_WORKSPACE, WorkspaceOption
from neurofold.errors import InputError

Host = Annotated[
    str, typer.Option(help="The address to listen on. Beyond loopback, set NEUROFOLD_SERVER_TOKEN.")
]
Port = Annotated[int, typer.Option(min=0, max=65535, help="The port; 0 picks a free one.")]
AllowedHosts = Annotated[
    list[str] | None,
    typer.Option(metavar="NAME,...", help="The host names that callers use, besides localhost."),
]
TlsCert = Annotated[Path | None, typer.Option(help="A PEM certificate, to serve HTTPS.")]
TlsKey = Annotated[Path | None, typer.Option(help="Its private key, unless that file holds it.")]


def guards(allowed_hosts: list[str] | None, tls_cert: Path | None, tls_key: Path | None) -> tuple[Any, Any]:
    """A server's `Access`, and its `Tls` if it has any."""
    from neurofold.serving.access import Access
    from neurofold.serving.listening import Tls

    if tls_key and not tls_cert:
        raise InputError("--tls-key", "is given without its certificate", "Give --tls-cert too.")
    return Access.of(allowed_hosts or []), Tls(tls_cert, tls_key) if tls_cert else None


def serve(
    model: Annotated[str, typer.Argument(help="NAME (its champion), NAME@ALIAS, NAME/VERSION or FILE.zip.")],
    workspace: WorkspaceOption = DEFAULT_WORKSPACE,
    host: Host = "127.0.0.1",
    port: Port = 8000,
    max_request_mb: Annotated[
        float, typer.Option(min=0.001, help="The largest request. Base64 makes a file a third larger.")
    ] = 256,
    refresh_s: Annotated[
        float, typer.Option(min=0.1, help="How often to look whether the alias moved.")
    ] = 30,
    wait: Annotated[
        bool, typer.Option("--wait", help="Answer 503 until the model exists, not exit.")
    ] = False,
    allowed_hosts: AllowedHosts = None,
    tls_cert: TlsCert = None,
    tls_key: TlsKey = None,
    workers: Annotated[
        int | None, typer.Option(min=1, help="Requests scored at once. By default one a core, up to 4.")
    ] = None,
    max_queue: Annotated[int, typer.Option(min=0, help="Requests that may wait; more get 429.")] = 16,
    place: Annotated[
        str | None,
        typer.Option("--log", metavar="PLACE", help="Keep each answer in a folder or under an s3:// prefix."),
    ] = None,
    log_days: Annotated[
        int | None,
        typer.Option(min=1, max=100_000, help="Delete this model's logged answers after so many days."),
    ] = None,
    shadow: Annotated[
        str | None,
        typer.Option(
            metavar="MODEL", help="Score with this too, such as NAME@challenger, for the log alone."
        ),
    ] = None,
) -> None:
    """Serve a registered or exported model to browsers and programs. It takes raw files."""
    access, tls = guards(allowed_hosts, tls_cert, tls_key)

    from neurofold._internal.progress import log
    from neurofold.serving.server import Server, serve
    from neurofold.storage.answer_log import AnswerLog
    from neurofold.storage.workspace import Workspace

    log.addHandler(logging.StreamHandler())
    log.setLevel(logging.INFO)
    limit_bytes, answers = round(max_request_mb * 1e6), None if place is None else AnswerLog(place)
    server = Server(
        model, Workspace(workspace), limit_bytes, workers, max_queue, access, answers, log_days, shadow
    )
    serve(server, host, port, refresh_s, wait, tls)
