"""The `review` command."""

import logging
import sys
import threading
import webbrowser
from typing import Annotated

import typer

from neurofold.cli.external import CohortKeys, Model
from neurofold.cli.options import DEFAULT_WORKSPACE, WorkspaceOption
from neurofold.cli.serve import AllowedHosts, Host, Port, TlsCert, TlsKey, guards
from neurofold.cli.terminal import print_json, print_notices, quiet
from neurofold.errors import InputError


def review(
    model: Model,
    data: Annotated[
        str | None,
        typer.Option(help="A cohort, labelled or not: a manifest or a folder. By default the version's own."),
    ] = None,
    workspace: WorkspaceOption = DEFAULT_WORKSPACE,
    overrides: CohortKeys = None,
    reader: Annotated[
        str | None, typer.Option(help="The name that the page suggests. By default your login.")
    ] = None,
    blind: Annotated[bool, typer.Option("--blind", help="Hide the model's opinion from all.")] = False,
    sample: Annotated[
        int | None, typer.Option(min=0, help="The size of the random sample. By default a tenth, up to 50.")
    ] = None,
    browser: Annotated[
        bool | None, typer.Option(help="Whether to open the page. By default, if this is a terminal.")
    ] = None,
    host: Host = "127.0.0.1",
    port: Port = 8001,
    allowed_hosts: AllowedHosts = None,
    tls_cert: TlsCert = None,
    tls_key: TlsKey = None,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print the queue and the state of the review, and serve nothing.")
    ] = False,
) -> None:
    """Judge in a browser the labels that a model disputes, and the detections that it is unsure of."""
    from neurofold.storage.workspace import Workspace
    from neurofold.study.load import parse_overrides

    access, tls = guards(allowed_hosts, tls_cert, tls_key)
    place, changes = Workspace(workspace), dict(parse_overrides(overrides or ()))
    with quiet(place.local):
        from neurofold.review.opening import open_session

        session = open_session(model, place, data, changes, sample=sample, writing=not as_json)
    if as_json:
        return print_json(session.to_json(blind=blind))
    print_notices(session.notices)
    if not session.items:
        raise InputError(session.cohort.source, "has nothing to review", "No page was opened.")

    from neurofold._internal.progress import log
    from neurofold.registry.identity import login
    from neurofold.review.server import serve_review

    log.addHandler(logging.StreamHandler())
    log.info("Decisions go to %s", session.table)
    opens = sys.stdout.isatty() if browser is None else browser
    serve_review(
        session,
        host,
        port,
        reader=reader or login(),
        blind=blind,
        access=access,
        tls=tls,
        ready=_open if opens else None,
    )


def _open(url: str) -> None:
    """Some browsers return only when they are closed."""
    threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()
