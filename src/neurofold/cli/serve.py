"""The `serve` command."""

import logging
from typing import Annotated

import typer

from neurofold.cli.options import DEFAULT_WORKSPACE, WorkspaceOption


def serve(
    model: Annotated[str, typer.Argument(help="NAME (its champion), NAME@ALIAS, NAME/VERSION or FILE.zip.")],
    workspace: WorkspaceOption = DEFAULT_WORKSPACE,
    host: Annotated[
        str, typer.Option(help="The address to listen on. The server has no login.")
    ] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="The port; 0 picks a free one.")] = 8000,
    max_request_mb: Annotated[
        float, typer.Option(min=0.001, help="The largest request. Base64 makes a file a third larger.")
    ] = 256,
    refresh_s: Annotated[
        float, typer.Option(min=0.1, help="How often to look whether the alias moved.")
    ] = 30,
    wait: Annotated[
        bool, typer.Option("--wait", help="Answer 503 until the model exists, not exit.")
    ] = False,
) -> None:
    """Serve a registered or exported model over HTTP. It takes the bytes of raw files."""
    from neurofold.progress import log
    from neurofold.serving.server import Server, serve
    from neurofold.storage.workspace import Workspace

    log.addHandler(logging.StreamHandler())
    log.setLevel(logging.INFO)
    serve(Server(model, Workspace(workspace), round(max_request_mb * 1e6)), host, port, refresh_s, wait)
