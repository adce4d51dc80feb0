"""`neurofold inspect`: what is read from a file."""

import json
from typing import Annotated, Any

import typer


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
) -> None:
    """Show what neurofold reads from a file."""
    from neurofold.data.manifests.sources import local_file
    from neurofold.readers.formats import parse
    from neurofold.readers.recording import Hints
    from neurofold.readers.summary import summarise

    with local_file(file) as path:
        summary = summarise(parse(path, Hints(rate, unit, spectrometer_mhz, bandwidth_hz)))
    if as_json:
        typer.echo(json.dumps(summary, indent=2))
        return
    typer.echo("\n".join(_recording_lines(summary) if summary["kind"] == "eeg" else _spectra_lines(summary)))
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
        spread = "-" if c["std_uv"] is None else f"{c['std_uv']:.4g}"
        cells = (c["name"], role, f"{c['rate_hz']:g}", str(c["samples"]), c["unit"] or "-", spread)
        rows.append(tuple(map(printable, (*cells, c["reason"] or c["fault"] or ""))))  # type: ignore[arg-type]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    if channels:
        lines += ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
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


def printable(text: str) -> str:
    """A file's own text must not steer the terminal."""
    return "".join(character if character.isprintable() else "?" for character in text)
