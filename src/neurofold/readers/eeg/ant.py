"""ANT Neuro's CNT, through the vendor's library.

Not through MNE, which asks that library for the birth date and so crashes on a file that has none.
"""

import subprocess
import sys
from dataclasses import replace
from functools import lru_cache, partial
from pathlib import Path

import numpy as np

from neurofold.readers.channels import BLOCK_BYTES, from_fetchers, with_cuts
from neurofold.readers.limits import MAX_ANNOTATIONS, check_limit, parsing
from neurofold.readers.recording import Annotation, Hints, Recording

TIMEOUT_S, SLOWEST_BYTES_PER_S = 30, 1e6
KEPT_BLOCKS = 16
# The library crashes the process on a damaged file, so another process reads it through first.
TRIAL = """
import sys
from antio import parser, read_cnt
file = read_cnt(sys.argv[1])
parser.read_info(file), parser.read_triggers(file), file.get_start_time()
count = file.get_sample_count()
for start in range(0, count, 10_000):
    file.get_samples_as_nparray(start, min(start + 10_000, count))
"""


def read(file: Path, path: Path, hints: Hints) -> Recording:
    """`file` is `path` under a name that the library takes."""
    from antio import parser, read_cnt

    command = [sys.executable, "-P", "-c", TRIAL, str(file)]
    timeout_s = TIMEOUT_S + file.stat().st_size / SLOWEST_BYTES_PER_S
    subprocess.run(command, capture_output=True, timeout=timeout_s, check=True)
    data = read_cnt(file)
    names, units, *_ = parser.read_info(data)
    samples, step = data.get_sample_count(), max(BLOCK_BYTES // (4 * len(names)), 1)

    @lru_cache(KEPT_BLOCKS)
    def block(number: int) -> np.ndarray:
        with parsing(path, "ANT CNT"):
            return np.array(data.get_samples_as_nparray(number * step, min((number + 1) * step, samples)))

    def fetch(channel: int, start: int, stop: int) -> np.ndarray:
        rows = [block(number)[channel].copy() for number in range(start // step, -(-stop // step))]
        return np.concatenate(rows)[start % step :][: stop - start]

    fetchers, rate_hz = [partial(fetch, number) for number in range(len(names))], data.get_sample_frequency()
    recording = from_fetchers(path, fetchers, samples, rate_hz, hints, names, units)
    check_limit(path, "annotations", data.get_trigger_count(), MAX_ANNOTATIONS)
    onsets, durations, texts, _, breaks = parser.read_triggers(data)
    marks = [*zip(onsets, durations, texts, strict=True)]
    marks += [(at, 0, "Amplifier disconnected") for at in breaks["start"]]
    notes = tuple(Annotation(at / rate_hz, length / rate_hz, text) for at, length, text in sorted(marks))
    start = data.get_start_time()
    recording = replace(
        recording, start=start.replace(tzinfo=None) if start.year > 1970 else None, annotations=notes
    )
    return with_cuts(recording, dict.fromkeys([*breaks["start"], *breaks["stop"]]))
