"""`neurofold predict` beside the script, on a day of 19 channels at 256 Hz and on a tenth of it.

python -m benchmarks.events.speed SCRATCH

It imports little, since each measured process imports it again.
"""

import runpy
import sys
from pathlib import Path
from tempfile import mkdtemp

import edfio

from benchmarks.processes import cost_of

SCRIPT, TENTH_S = "benchmarks.events.script", 8640
RECORDS = slice(236, 244)
"""Where an EDF header has its number of records."""


def repeated(source: Path, path: Path, times: int) -> None:
    """A plain EDF file, whose records hold no times and so can be repeated."""
    file = edfio.Edf(edfio.read_edf(source).signals)
    content = file.to_bytes()
    header = bytearray(content[: file.bytes_in_header_record])
    header[RECORDS] = f"{times * file.num_data_records:<8}".encode()
    with path.open("wb") as written:
        written.writelines([header, *[content[len(header) :]] * times])


def _command(module: str, *arguments: object) -> None:
    sys.argv = [module, *map(str, arguments)]
    try:
        runpy.run_module(module, run_name="__main__")
    except SystemExit as end:
        if end.code:
            raise


def main(scratch: Path) -> None:
    """Each side scores in a new process, on one core."""
    trees, path, tenth = scratch / "trees.joblib", scratch / "long.edf", scratch / "tenth"
    if not trees.exists():
        raise SystemExit(f"Train the models first: python -m benchmarks.events.accuracy {scratch} transfer")
    if not tenth.exists():
        long = f"simulation={{subjects: 1, duration_s: {TENTH_S}, rate_hz: 256, events: 2}}"
        cost_of(_command, "neurofold", "simulate", "seizures", tenth, "--set", long, "--set", "seed=1")
    for times in 1, 10:
        repeated(next(tenth.glob("*.edf")), path, times)
        predict = (
            "neurofold",
            "predict",
            "planted-cohort",
            path,
            "--workspace",
            scratch / "workspace",
            "--json",
        )
        sides = {
            "--no-pages": (*predict, "--out", mkdtemp(dir=scratch), "--no-pages"),
            "predict": (*predict, "--out", mkdtemp(dir=scratch)),
            "script": (SCRIPT, "predict", trees, path),
        }
        for side, command in sides.items():
            cost = cost_of(_command, *command, cores=slice(-1, None))
            print(
                f"{times * TENTH_S / 3600:>5} h  {side:<16}{cost.cpu_s:>6.1f} CPU-s {cost.peak_mb:>6.0f} MB",
                flush=True,
            )
    path.unlink()


if __name__ == "__main__":
    main(Path(sys.argv[1]))
