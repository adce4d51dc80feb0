"""The commands about presets."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from neurofold.cli.options import Overrides
from neurofold.cli.terminal import print_table


def presets(
    name: Annotated[str | None, typer.Argument(help="The preset to print.")] = None,
    full: Annotated[bool, typer.Option("--full", help="Print every key, defaults included.")] = False,
) -> None:
    """List the presets, or print one."""
    from neurofold._internal.text import read_text
    from neurofold.study.load import find_study, load_study, preset_names

    if name is None:
        print_table(
            ["Preset", "For"], [(preset, load_study(preset).description) for preset in preset_names()]
        )
    else:
        print(load_study(name).to_yaml() if full else read_text(find_study(name, Path())), end="")


def simulate(
    preset: Annotated[str, typer.Argument(help="The preset whose cohort to write.")],
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A new or empty folder.")],
    overrides: Overrides = None,
) -> None:
    """Write a simulated cohort, and DIR/study.yaml sized for a laptop."""
    from neurofold.simulate.cohort import simulate

    path = simulate(preset, folder, overrides or ())
    print(f"Wrote a simulated cohort. Run it with: neurofold run {shlex.quote(str(path))}")
