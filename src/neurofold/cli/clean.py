"""The commands that remove: `clean` and `forget`."""

from typing import TYPE_CHECKING, Annotated

import typer
from rich.filesize import decimal

from neurofold.cli.logs import quiet_elsewhere
from neurofold.cli.options import DEFAULT_WORKSPACE, Json, WorkspaceOption
from neurofold.cli.terminal import print_json, print_notices, print_table

if TYPE_CHECKING:
    from neurofold.steps.forgetting.forget import Forgetting


def clean(
    workspace: WorkspaceOption = DEFAULT_WORKSPACE,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only say what would be removed.")] = False,
    as_json: Json = False,
) -> None:
    """Free the outputs that neither a study's last run nor a version needs."""
    with quiet_elsewhere():
        from neurofold.steps.clean import clean
        from neurofold.storage.workspace import Workspace

        result = clean(Workspace(workspace), dry_run)
    document = result.to_json()
    if as_json:
        print_json(document)
        return
    if rows := [(kind, one["outputs"], decimal(one["bytes"])) for kind, one in document["kinds"].items()]:
        print_table(["Kind", "Outputs", "Size"], rows)
    print_notices(result.notices)
    freed, kept = decimal(document["freed_bytes"]), decimal(document["kept_bytes"])
    print(f"{'Would free' if dry_run else 'Freed'} {freed}; {kept} of outputs stay.")


def forget(
    subject: Annotated[str, typer.Argument(help="The subject's id, exactly as the manifest has it.")],
    yes: Annotated[bool, typer.Option("--yes", help="Remove it. Without this, only list it.")] = False,
    log: Annotated[
        list[str] | None, typer.Option("--log", help="A log of answers to search too; may be repeated.")
    ] = None,
    case: Annotated[
        list[str] | None, typer.Option("--case", help="Their case in that log, if it is not their id.")
    ] = None,
    predictions: Annotated[
        list[str] | None,
        typer.Option("--predictions", help="A folder of predict to search too; may be repeated."),
    ] = None,
    cohort: Annotated[
        str | None,
        typer.Option("--cohort", help="If unrelated cohorts use this id: the one that is meant, or 'all'."),
    ] = None,
    workspace: WorkspaceOption = DEFAULT_WORKSPACE,
    as_json: Json = False,
) -> None:
    """List, and with --yes remove, all that holds a subject; mark the versions that trained on them."""
    with quiet_elsewhere():
        from neurofold.steps.forgetting.forget import Request, forget
        from neurofold.storage.workspace import Workspace

        request = Request(subject, log or (), predictions or (), case or (), cohort)
        result = forget(request, Workspace(workspace), dry_run=not yes)
    if as_json:
        print_json(result.to_json())
    else:
        _show_forgetting(result)


def _show_forgetting(result: "Forgetting") -> None:
    from neurofold._internal.text import first_few

    document = result.to_json()
    if recordings := document["recordings"]:
        print(f"Recordings of {document['subject']}: {first_few(recordings)}")
    if cohorts := [name for group in document["cohorts"] for name in group]:
        print(f"Listed in: {first_few(cohorts)}")
    print_table(["Where", "What", "To do" if result.dry_run else "Done", "Count"], result.counts())
    if result.marked:
        print(f"Trained on them, and {'to be ' if result.dry_run else ''}marked: {', '.join(result.marked)}")
    if result.champions:
        print(f"Champion until you retrain without them: {', '.join(result.champions)}")
    print("\nOut of reach:")
    for one in result.out_of_reach:
        print(f"  - {one.what}: {one.advice}")
    print_notices(result.notices)
    print("\nNothing was changed. To remove it, add --yes." if result.dry_run else "\nForgotten.")
