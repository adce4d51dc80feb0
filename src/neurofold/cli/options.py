"""The arguments that several commands share."""

from typing import Annotated

import typer

DEFAULT_WORKSPACE = ".neurofold"

StudyArgument = Annotated[str, typer.Argument(metavar="STUDY", help="A preset's name or a YAML file.")]
Data = Annotated[
    str | None, typer.Option("--data", help="A manifest, a table of spectra, a folder or an s3:// address.")
]
WorkspaceOption = Annotated[
    str,
    typer.Option(
        "--workspace", envvar="NEUROFOLD_WORKSPACE", help="A folder or s3:// prefix for all outputs."
    ),
]
Overrides = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Override a study key; may be repeated."),
]
TargetColumn = Annotated[
    str | None,
    typer.Option(
        "--target", metavar="COLUMN", help="The manifest's column to predict: classes, or a number."
    ),
]
EventColumn = Annotated[
    str | None,
    typer.Option(
        "--event", metavar="COLUMN", help="With a time as the target: whether the event came then, as 1 or 0."
    ),
]
Covariates = Annotated[
    list[str] | None,
    typer.Option(
        "--covariates",
        metavar="COLUMN,...",
        help="Columns such as age,sex, to see what the signal adds to them.",
    ),
]
Positions = Annotated[
    str | None,
    typer.Option(
        metavar="CAP|TABLE", help="For numbered channels: a cap such as biosemi64, or an electrodes.tsv."
    ),
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON document.")]
