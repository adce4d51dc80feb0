"""The command that makes a lab's project."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from neurofold.cli.options import Data
from neurofold.cli.terminal import quiet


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
