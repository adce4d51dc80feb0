"""The `clean` command."""

from typing import Annotated

import typer
from rich.filesize import decimal

from neurofold.cli.logs import quiet_elsewhere
from neurofold.cli.options import DEFAULT_WORKSPACE, Json, WorkspaceOption
from neurofold.cli.terminal import print_json, print_notices, print_table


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
