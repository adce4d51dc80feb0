"""`neurofold monitor`."""

from typing import Annotated, Literal

import typer

from neurofold.cli.options import DEFAULT_WORKSPACE, Json, WorkspaceOption
from neurofold.cli.terminal import print_json, print_notices, print_table, quiet

Model = Annotated[str, typer.Argument(help="NAME (all its versions), NAME@ALIAS, NAME/VERSION or FILE.zip.")]
Labels = Annotated[
    str | None,
    typer.Option(metavar="TABLE", help="Later diagnoses: `id` or `case`, and the target's column."),
]
WaitDays = Annotated[
    int,
    typer.Option(
        min=0, max=3650, help="How long labels take to come in. The alarm of accuracy waits that long."
    ),
]


def monitor(
    model: Model,
    log: Annotated[str, typer.Option(metavar="PLACE", help="The folder or s3:// prefix of `serve --log`.")],
    labels: Labels = None,
    by: Annotated[Literal["week", "month"], typer.Option(help="The period of the figures.")] = "week",
    wait_days: WaitDays = 0,
    workspace: WorkspaceOption = DEFAULT_WORKSPACE,
    as_json: Json = False,
) -> None:
    """Show whether a served model is still right, and whether its inputs have drifted."""
    from neurofold.storage.workspace import Workspace

    place = Workspace(workspace)
    with quiet(place.local):
        from neurofold.report.service.findings import performance_rows
        from neurofold.steps import monitor as step

        result = step.monitor(model, log, place, labels, by, wait_days)
    if as_json:
        print_json(result.to_json())
        return
    findings = result.findings
    print(findings.verdict, *findings.points, sep="\n")
    for review in findings.versions:
        overall = review.overall
        shares = ", ".join(f"{share.value:.0%} {name}" for name, share in overall.shares.items())
        title = f"Version {review.version}: {overall.answers:,} answers, {shares}"
        print_table(["Measure", "On the card", "In service"], performance_rows(review), title)
    print_notices(findings.warnings)
    print(f"Page: {result.page}")
