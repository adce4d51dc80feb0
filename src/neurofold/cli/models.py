"""The commands about registered models."""

import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from neurofold.cli.logs import quiet_for, quiet_reading
from neurofold.cli.options import DEFAULT_WORKSPACE, Json, WorkspaceOption
from neurofold.cli.terminal import print_json, print_notices, print_table, quiet
from neurofold.errors import InputError
from neurofold.registry.lineage.forgotten import NOTICE as FORGOTTEN
from neurofold.registry.lineage.forgotten import is_marked

if TYPE_CHECKING:
    from neurofold.registry.opening import OpenedModel

Reason = Annotated[str, typer.Option("--reason", help="Why; it is stored on the version.")]
By = Annotated[str | None, typer.Option("--by", help="Who; by default your MLflow or login name.")]


@contextmanager
def connected(workspace: str) -> Iterator[Any]:
    """MLflow's client, with its chatter in the log."""
    from neurofold.registry.store import registry
    from neurofold.storage.workspace import Workspace

    place = Workspace(workspace)
    with quiet(place.local), registry(place) as client:
        yield client


@contextmanager
def _opened(model: str, workspace: str) -> "Iterator[OpenedModel]":
    from neurofold.registry.opening import open_model
    from neurofold.storage.workspace import Workspace

    place = Workspace(workspace)
    with quiet_for(model, place):
        yield open_model(model, place)


def _who(client: Any, by: str | None) -> str:
    from neurofold.registry.identity import current_user

    return by or os.environ.get("MLFLOW_TRACKING_USERNAME") or current_user(client)


def models(
    name: Annotated[str | None, typer.Argument(help="Show only this model, with its history.")] = None,
    workspace: WorkspaceOption = DEFAULT_WORKSPACE,
    as_json: Json = False,
) -> None:
    """List the registered versions, their aliases and the gate's reasons."""
    from neurofold.registry.store import registry
    from neurofold.storage.workspace import Workspace

    place = Workspace(workspace)
    with quiet_reading(place), registry(place) as client:
        from neurofold.registry.catalogue import catalogue

        items = catalogue(client, name)
    if as_json:
        print_json(items)
        return
    if not items:
        print("No model is registered yet. Try: neurofold demo")
        return
    rows = [
        (
            f"{item['name']}/{item['version']}" + (f", from {item['parent']}" if "parent" in item else ""),
            ", ".join(filter(None, [*item["aliases"], item.get("status")])),
            _score(item),
            " ".join(item["reasons"]),
        )
        for item in items
    ]
    print_table(["Version", "Aliases", "Held out", "The gate"], rows)
    if marked := [f"{item['name']}/{item['version']}" for item in items if item["forgotten_subject"]]:
        print(f"Trained on a subject who has since been forgotten: {', '.join(marked)}")
    if tests := [(item, test) for item in items for test in item["tests"]]:
        print_table(["Version", "Tested on", "Time", "n", "Result"], [_test_row(*pair) for pair in tests])
    events = sorted(
        (e["time_ms"], e["time"], i["version"], e["action"], _by(e), e["reason"])
        for i in items
        for e in (*i["events"], *i.get("reviews", ()))
    )
    if name and events:
        print_table(["Time", "Version", "Action", "By", "Reason"], [event[1:] for event in events])


def _score(item: dict[str, Any]) -> str:
    if item["score"] is None:
        return ""
    return f"{item['metric'].upper()} {item['score']:.3f} by {item['level']}{_marked(item)}"


def _by(event: dict[str, Any]) -> str:
    if event.get("broke_policy"):
        return f"{event['by']}, against the policy"
    return f"{event['by']} (as {event['account']})" if "account" in event else event["by"]


def _marked(item: dict[str, Any]) -> str:
    return " (simulated)" if item["simulated"] else ""


def _test_row(item: dict[str, Any], test: dict[str, Any]) -> tuple[str, ...]:
    metric = item["metric"]
    value, bounds = test["metrics"][metric], test["intervals"].get(metric)
    shown = "" if value is None else f"{metric.upper()} {value:.3f}"
    if bounds:
        shown += " ({:.2f} to {:.2f})".format(*bounds)
    data, count = test["data"] + _marked(test), f"{test['count']} {test['level']}s"
    return f"{item['name']}/{item['version']}", data, test["time"], count, shown


def card(
    model: Annotated[str, typer.Argument(help="NAME (its champion), NAME@ALIAS, NAME/VERSION or FILE.zip.")],
    workspace: WorkspaceOption = DEFAULT_WORKSPACE,
) -> None:
    """Print a version's model card, in Markdown."""
    with _opened(model, workspace) as opened:
        text = opened.card
    print(text, end="")


def export(
    model: Annotated[str, typer.Argument(help="NAME (its champion), NAME@ALIAS or NAME/VERSION.")],
    file: Annotated[Path, typer.Argument(metavar="FILE.zip", help="The file to write.")],
    workspace: WorkspaceOption = DEFAULT_WORKSPACE,
) -> None:
    """Write a version as one file without patients' ids, for predict, serve, test and card."""
    with _opened(model, workspace) as opened:
        from neurofold.prediction.light_use import light_use

        notices, use = opened.export(file), light_use(opened.folder)
    print(f"Wrote {opened.name}/{opened.version} to {file}")
    print(use, file=sys.stderr)
    print_notices(notices)


def promote(
    model: Annotated[str, typer.Argument(help="NAME/VERSION, or NAME for its challenger.")],
    reason: Reason,
    by: By = None,
    workspace: WorkspaceOption = DEFAULT_WORKSPACE,
    yes: Annotated[bool, typer.Option("--yes", "-y", help="Do not ask which version is meant.")] = False,
) -> None:
    """Make a version champion, whatever the gate said, unless the model's policy forbids it."""
    with connected(workspace) as client:
        from neurofold.registry.catalogue import catalogue
        from neurofold.registry.gate.by_hand import candidate, promote
        from neurofold.registry.references import Reference

        version = candidate(client, model)
        items = [] if Reference.parse(model).number else catalogue(client, version.name)
    # By its number, since the alias may move while the question waits.
    reference = f"{version.name}/{version.version}"
    if items:
        _show_choice(items, int(version.version), version.creation_timestamp)
        if not yes and sys.stdin is not None and sys.stdin.isatty():
            typer.confirm(f"Make {reference} champion?", abort=True, err=True)
    with connected(workspace) as client:
        promote(client, reference, _who(client, by), reason)
    print(f"{reference} is champion.")
    print_notices([FORGOTTEN] if is_marked(version) else [])


def _show_choice(items: list[dict[str, Any]], number: int, created_ms: int) -> None:
    (item,) = (item for item in items if item["version"] == number)
    made = time.strftime("%Y-%m-%d %H:%M", time.localtime(created_ms / 1000))
    lines = [
        f"That is {item['name']}/{number}, registered {made} on data {item['data_revision']}. {_score(item)}",
        " ".join(item["reasons"]),
        *(
            f"The champion is {i['name']}/{i['version']}. {_score(i)}"
            for i in items
            if "champion" in i["aliases"]
        ),
    ]
    print("\n".join(line.strip() for line in lines if line), file=sys.stderr)


def rollback(
    name: Annotated[str, typer.Argument(help="The model's name.")],
    reason: Reason,
    by: By = None,
    workspace: WorkspaceOption = DEFAULT_WORKSPACE,
) -> None:
    """Give the title back to the previous champion."""
    with connected(workspace) as client:
        from neurofold.registry.gate.by_hand import rollback

        version = rollback(client, name, _who(client, by), reason)
    print(f"{version.name}/{version.version} is champion again.")
    print_notices([FORGOTTEN] if is_marked(version) else [])


def ui(
    workspace: WorkspaceOption = DEFAULT_WORKSPACE,
    port: Annotated[int, typer.Option(help="The port, on loopback.")] = 5000,
) -> None:
    """Serve MLflow's pages for the workspace's runs and models."""
    from neurofold.registry.store import DATABASE, is_embedded, tracking_uri
    from neurofold.registry.ui import serve_ui
    from neurofold.storage.access import without_credentials
    from neurofold.storage.workspace import Workspace

    place = Workspace(workspace)
    uri = tracking_uri(place)
    if uri.startswith("http"):
        print(f"Your MLflow server has its own pages: {without_credentials(uri)}")
        return
    if is_embedded() and not (place.local / DATABASE).exists():
        raise InputError(place.location, "holds no runs", "Run a study first, or give its --workspace.")
    print(f"MLflow is starting at http://127.0.0.1:{port} (Ctrl-C stops it)", file=sys.stderr)
    with quiet(place.local):
        serve_ui(place, port)
