"""The `predict` command."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from neurofold.cli.logs import quiet_for
from neurofold.cli.options import DEFAULT_WORKSPACE, Json, Positions, WorkspaceOption
from neurofold.cli.terminal import print_json, print_notices, print_table
from neurofold.errors import InputError

NAMED_PAGES, NAMED_FILES, OUT = 5, 12, Path("predictions")


def _answer(label: str | None, uncertain: bool) -> str:
    return f"uncertain (leans to {label})" if uncertain else str(label)


def _covariates(texts: list[str]) -> dict[str, str]:
    given: dict[str, str] = {}
    for text in texts:
        name, _, value = (part.strip() for part in text.partition("="))
        if not name or not value or "=" in value or name in given:
            remedy = "Give each once and by itself, as in --covariate age=71 --covariate sex=unknown."
            raise InputError("--covariate", f"cannot take {text!r}", remedy)
        given[name] = value
    return given


def predict(
    model: Annotated[str, typer.Argument(help="NAME (its champion), NAME@ALIAS, NAME/VERSION or FILE.zip.")],
    files: Annotated[list[str], typer.Argument(metavar="FILE...", help="Recordings, folders or manifests.")],
    workspace: WorkspaceOption = DEFAULT_WORKSPACE,
    out: Annotated[
        Path | None,
        typer.Option(
            help="The folder for predictions.csv, each answer's page, and the model's own outputs.",
            show_default=str(OUT),
        ),
    ] = None,
    rate: Annotated[
        float | None, typer.Option(help="The rate in Hz, for files that do not store it.")
    ] = None,
    unit: Annotated[str | None, typer.Option(help="The unit, for files that do not store it.")] = None,
    spectrometer_mhz: Annotated[float | None, typer.Option(help="For spectra that do not store it.")] = None,
    bandwidth_hz: Annotated[float | None, typer.Option(help="For spectra that do not store it.")] = None,
    as_json: Json = False,
    pages: Annotated[bool, typer.Option(help="Write a page that explains each answer.")] = True,
    positions: Positions = None,
    covariate: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=VALUE",
            help="For a model with covariates, such as age=71 or age=unknown; may be repeated.",
        ),
    ] = None,
) -> None:
    """Diagnose raw files with a registered or exported model."""
    from neurofold.data.manifests.positions import positions_hint
    from neurofold.readers.recording import Hints
    from neurofold.storage.workspace import Workspace

    place, hints = (
        Workspace(workspace),
        Hints(rate, unit, spectrometer_mhz, bandwidth_hz, positions_hint(positions)),
    )
    # Whoever wants no pages and names no folder is not left with a table of patients on the disk.
    table, out = pages or out is not None, out or OUT
    with quiet_for(model, place):
        from neurofold.steps.predict import predict

        result = predict(
            model, files, place, out, hints, pages=pages, table=table, covariates=_covariates(covariate or [])
        )
    scored = [diagnosis for diagnosis in result.diagnoses if diagnosis.error is None]
    if as_json:
        links = {position: {"page": str(path)} for position, path in result.pages.items()}
        items = [one.to_json() | {"model": result.model} for one in result.diagnoses]
        print_json([item | links.get(i, {}) for i, item in enumerate(items)])
    elif scored:
        rows = [
            (
                d.path,
                _answer(d.wording or d.label, d.uncertain),
                *(f"{p:.3f}" for p in d.probabilities.values()),
            )
            for d in scored
        ]
        print_table(["File", "Answer", *scored[0].probabilities], rows, result.model)
        for one in (d for d in scored if len(d.channels) > 2):
            ranks = [
                (i + 1, name, f"{p:.3f}", _answer(*one.channel_answers[name]))
                for i, (name, p) in enumerate(one.channels.items())
            ]
            print_table(["Rank", "Channel", list(one.probabilities)[-1], "Answer"], ranks, one.path)
        for one in scored:
            if one.events:
                print(f"{one.path}: {one.events.sentence()}")
        common = [notice for notice in scored[0].notices if all(notice in d.notices for d in scored)]
        print_notices(common)
        for diagnosis in scored:
            print_notices(
                [notice for notice in diagnosis.notices if notice not in common], f"{diagnosis.path}: "
            )
    print_notices(result.notices)
    few = len(result.pages) <= NAMED_PAGES
    # The files about all recordings are among the first or the last.
    named = dict.fromkeys([*result.files[:NAMED_FILES], *result.files[-NAMED_FILES:]])
    for path in filter(None, [result.table, *named, *(result.pages.values() if few else ())]):
        print(f"Wrote {path}", file=sys.stderr)
    if others := len(set(result.files)) - len(named):
        print(f"Wrote {others:,} more files in {out}", file=sys.stderr)
    if not few:
        print(f"Wrote {len(result.pages):,} pages, as {out / 'NAME.answer.html'}", file=sys.stderr)
    if refused := [diagnosis.error for diagnosis in result.diagnoses if diagnosis.error]:
        if len(result.diagnoses) == 1:
            raise refused[0]
        raise InputError.listing(
            "predict", refused, f"{len(scored)} of {len(result.diagnoses)} recordings were scored."
        )
