"""`neurofold inspect`: what is read from a file, and its quality."""

import json
from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Any

import typer

from neurofold._internal.text import first_few
from neurofold.cli.options import Positions

if TYPE_CHECKING:
    from neurofold.quality.record import Quality


def inspect(
    file: Annotated[
        str, typer.Argument(metavar="FILE", help="A recording or spectrum: a path or an s3:// URL.")
    ],
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON document.")] = False,
    rate: Annotated[float | None, typer.Option(help="Sampling rate in Hz, if the file states none.")] = None,
    unit: Annotated[str | None, typer.Option(help="V, mV, uV or nV, if the file states none.")] = None,
    spectrometer_mhz: Annotated[float | None, typer.Option(help="If the file states none.")] = None,
    bandwidth_hz: Annotated[
        float | None, typer.Option(help="1 / dwell time, if the file states none.")
    ] = None,
    positions: Positions = None,
) -> None:
    """Show what neurofold reads from a file, and its quality."""
    from neurofold.data.manifests.positions import positions_hint
    from neurofold.data.manifests.sources import local_file
    from neurofold.quality.assessment import assess
    from neurofold.quality.summary import summarise_quality
    from neurofold.readers.formats import completed, parse
    from neurofold.readers.recording import Hints
    from neurofold.readers.summary import summarise

    hints = Hints(rate, unit, spectrometer_mhz, bandwidth_hz, positions_hint(positions))
    with local_file(file) as path:
        content = completed(parse(path, hints), hints)
        summary, quality = summarise(content), assess(content)
    if as_json:
        typer.echo(json.dumps(summary | {"quality": summarise_quality(quality)}, indent=2))
        return
    typer.echo("\n".join(_recording_lines(summary) if summary["kind"] == "eeg" else _spectra_lines(summary)))
    for line in _quality_lines(quality):
        typer.echo(line)
    for warning in summary["warnings"]:
        typer.echo(f"Warning: {printable(warning['message'])}", err=True)


def _recording_lines(summary: dict[str, Any]) -> list[str]:
    channels = summary["channels"]
    lines = [
        f"EEG: {len(channels)} channels, {summary['duration_s']:g} s, {len(summary['gaps'])} gaps, "
        f"{summary['annotations']} annotations"
    ]
    rows = [("Channel", "Read as", "Rate (Hz)", "Samples", "Unit", "SD (uV)", "Note")]
    for c in channels:
        role = (c["site"] if c["site"] in {"contact", "pin"} else c["electrode"]) if c["eeg"] else "(not EEG)"
        role += " with a position" if c["position"] and c["eeg"] else ""
        spread = "-" if c["std_uv"] is None else f"{c['std_uv']:.4g}"
        cells = (c["name"], role, f"{c['rate_hz']:g}", str(c["samples"]), c["unit"] or "-", spread)
        rows.append((*cells, c["reason"] or c["fault"] or ""))
    if channels:
        lines += _columns(rows)
    if summary["reference"]:
        lines.append(f"Reference: {printable(summary['reference'])}")
    return lines + [f"Gap of {gap['duration_s']:g} s at {gap['onset_s']:g} s" for gap in summary["gaps"]]


def _spectra_lines(summary: dict[str, Any]) -> list[str]:
    high, low = summary["ppm_range"]
    count = f"{summary['spectra']} {'spectrum' if summary['spectra'] == 1 else 'spectra'}"
    lines = [f"MRS: {count} of {summary['points']} points, {high:.2f} to {low:.2f} ppm"]
    if summary["spectrometer_mhz"]:
        lines.append(f"Spectrometer: {summary['spectrometer_mhz']:g} MHz")
    if summary["peak_ppm"] is not None:
        lines.append(f"Tallest peak within 1.8-4.0 ppm: {summary['peak_ppm']:.2f} ppm")
    return lines


def _quality_lines(quality: "Quality") -> list[str]:
    lines = []
    if quality.measures:
        rows = [
            (one.title, f"{value:.3g}", one.limit, "beyond the limit" if one.is_missed_by(value) else "")
            for one, value in quality.measured()
        ]
        heading = "Limit" if any(limit for _, _, limit, _ in rows) else ""
        lines += ["", *_columns([("Quality", "Value", heading, ""), *rows])]
    if bad := [name for name in quality.channels if quality.shares(name)]:
        stretches = [(name, quality.in_words(name), _when(quality.stretches(name))) for name in bad]
        lines += ["", *_columns([("Bad channel", "Share of the measured time", "When (s)"), *stretches])]
    refusals = [f"A model would refuse it ({check}): it {cause}" for check, cause in quality.unusable.items()]
    return [*lines, "", *map(printable, refusals)] if refusals else lines


def _when(stretches: list[tuple[float, float, str]]) -> str:
    return first_few([f"{onset_s:g}-{onset_s + duration_s:g}" for onset_s, duration_s, _ in stretches], 5)


def _columns(rows: Sequence[Sequence[str]]) -> list[str]:
    cells = [list(map(printable, row)) for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in cells]


def printable(text: str) -> str:
    """A file's own text must not steer the terminal."""
    return "".join(character if character.isprintable() else "?" for character in text)
