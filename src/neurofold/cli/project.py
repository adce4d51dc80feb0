"""The commands that make a lab's project, and trace its versions."""

import json
import shlex
from pathlib import Path
from typing import Annotated

import typer

from neurofold.cli.logs import quiet_reading
from neurofold.cli.options import DEFAULT_WORKSPACE, Data, Json, Overrides, WorkspaceOption
from neurofold.cli.results import MAX_NAMED
from neurofold.cli.terminal import print_json, print_table, quiet

Version = Annotated[str, typer.Argument(help="NAME/VERSION, NAME@ALIAS, or NAME for its champion.")]
NOT_RERUN, NOT_REPRODUCED = 2, 3


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A new folder, or one to add to.")],
    preset: Annotated[str, typer.Option(help="The preset that the study extends.")] = "eeg",
    data: Data = None,
) -> None:
    """Make a Git and DVC project with a study, dvc.yaml and params.yaml. It overwrites nothing."""
    with quiet(None):
        from neurofold.cluster.project.creation import create_project

        project = create_project(folder, preset, data)
    print(f"{folder} is a DVC project in the Git repository {project.repository}.")
    if project.written:
        print(f"Wrote {', '.join(project.written)}.")
    if project.kept:
        print(f"Kept your own {', '.join(project.kept)}; `neurofold init` in an empty folder shows ours.")
    if not project.holds_data:
        print(f"{project.data} is outside the project: DVC notices its changes, but keeps no copy of it.")
    steps = [shlex.join(["cd", str(folder)])]
    if project.holds_data:
        if not (folder / project.data).exists():
            steps.append(f"# Put the recordings in data/, or try: neurofold simulate {preset} data")
        steps.append(shlex.join(["dvc", "add", project.data]))
    steps += ['git add . && git commit -m "Start the study"', "dvc repro"]
    print("Next:", *steps, sep="\n  ")


def diff(
    before: Version, after: Version, workspace: WorkspaceOption = DEFAULT_WORKSPACE, as_json: Json = False
) -> None:
    """Show what changed between two versions: subjects, labels, the study, the code and the figures."""
    from neurofold.registry.store import registry
    from neurofold.storage.workspace import Workspace

    place = Workspace(workspace)
    with quiet_reading(place), registry(place) as client:
        from neurofold.registry.lineage.changes import changes_since
        from neurofold.registry.lineage.subjects import KINDS
        from neurofold.registry.versions import find_version

        changes = changes_since(client, find_version(client, before), find_version(client, after))
    if as_json:
        print_json(changes.to_json())
        return
    print(*changes.sentences(), sep="\n")
    for kind, words in KINDS.items():
        if names := changes.subjects.names.get(kind):
            more = ", ... (--json lists all)" if len(names) > MAX_NAMED else ""
            print(f"{words.capitalize()}: {', '.join(names[:MAX_NAMED])}{more}")
    versions = [changes.before, str(changes.after)]
    for heading, differences in (("Study key", changes.study), ("Code", changes.code)):
        rows = [
            (key, *(json.dumps(value, ensure_ascii=False) for value in pair.values()))
            for key, pair in differences.items()
        ]
        if rows:
            print_table([heading, *versions], rows)
    figures = [
        (key, *("" if value is None else f"{value:.3f}" for value in pair.values()))
        for key, pair in changes.figures.items()
    ]
    if figures:
        from neurofold.evaluation.summary import WHICH_TO_QUOTE

        print_table(["Figure", *versions], figures, "Held out, each on its own cohort and folds")
        print(WHICH_TO_QUOTE)


def reproduce(
    version: Version,
    data: Annotated[
        str | None,
        typer.Option(help="Where its cohort lies now, if it has moved: the folder or its manifest."),
    ] = None,
    tolerance: Annotated[
        float,
        typer.Option(min=0, max=1, help="How far a figure may differ; for one above 1, as a share of it."),
    ] = 0.001,
    overrides: Overrides = None,
    workspace: WorkspaceOption = DEFAULT_WORKSPACE,
    as_json: Json = False,
) -> None:
    """Train a version again from what it stored, and say whether the figures agree. If not, exit with 3."""
    from neurofold.storage.workspace import Workspace
    from neurofold.study.load import parse_overrides

    place, changes = Workspace(workspace), dict(parse_overrides(overrides or ()))
    with quiet_reading(place):
        from neurofold.steps.reproduction.reproduce import reproduce

        found = reproduce(version, place, tolerance, data, changes)
    if as_json:
        print_json(found.to_json())
    else:
        differing = found.differing
        rows = [
            (
                name,
                *("" if v is None else f"{v:.6g}" for v in pair.values()),
                "no" if name in differing else "yes",
            )
            for name, pair in found.figures.items()
        ]
        if rows:
            print_table(["Figure", "Then", "Now", "Agrees"], rows, "Held out, as MLflow names them")
        print(*found.differences(), found.verdict(), sep="\n")
    if not found.reproduced:
        raise typer.Exit(NOT_RERUN if found.obstacle else NOT_REPRODUCED)
