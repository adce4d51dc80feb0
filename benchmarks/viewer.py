"""The time of a page of the review's viewer, at random places of a day-long EDF file, beside MNE.

python -m benchmarks.viewer
"""

import argparse
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.request import urlopen

import mne
import numpy as np
import psutil
from scipy.signal import butter, iirnotch, tf2sos

from benchmarks.events.speed import repeated
from benchmarks.measure import agree, seconds
from neurofold.data.cohort import Cohort
from neurofold.data.manifests.entry import Entry
from neurofold.data.manifests.sources import identified
from neurofold.electrodes.positions import CAP_10_20
from neurofold.readers.recording import Stretch
from neurofold.review.viewer.montages import LONGITUDINAL
from neurofold.simulate.signals import background, write_edf
from neurofold.storage.file_stamps import SETTLE_S
from tests.browser import start_chromium
from tests.review.viewer.served import cohort_of, served

RATE_HZ, PART_S, PAGE_S, MARGIN_S = 256, 600, 10, 8
PAIRS = np.array([[*map(CAP_10_20.index, pair)] for c in LONGITUDINAL for pair in pairwise(c.split())])
JUMP = """const began = performance.now();
return viewer.goTo(arguments[0]).then(async () => {
  document.querySelector('.viewer-traces').getContext('2d').getImageData(0, 0, 1, 1); // Waits for the pixels.
  const took = performance.now() - began;
  await new Promise((resolve) => setTimeout(resolve, 200)); // A reader's glance, in which it fetches ahead.
  return took / 1000;
})"""


def long_cohort(folder: Path, hours: float) -> Cohort:
    """Ten minutes of noise, repeated. The facts of those stand for the whole, which spares validating it."""
    values = 20 * background(np.random.default_rng(0), (len(CAP_10_20), PART_S * RATE_HZ), RATE_HZ)
    write_edf(folder / "part.edf", values, CAP_10_20, RATE_HZ)
    cohort, times = cohort_of(Entry("day", str(folder / "part.edf"))), round(hours * 3600 / PART_S)
    repeated(folder / "part.edf", folder / "day.edf", times)
    entry, part = Entry("day", str(folder / "day.edf")), cohort.members[0]
    time.sleep(SETTLE_S)  # A file that was just written would be hashed again whenever it is opened.
    with identified(entry) as (identity, _):
        facts = part.facts.model_copy(update={"stretches": (Stretch(0, times * PART_S),)})
        whole = replace(part, entry=entry, facts=facts, content_hash=identity.digest, stamp=identity.stamp)
    return replace(cohort, members=(whole,))


def with_mne(raw: mne.io.BaseRaw, start_s: int) -> np.ndarray:
    """The same montage and filters. The edges are those at which two passes lose 3 dB at 0.5 and 70 Hz."""
    first, stop = (start_s - MARGIN_S) * RATE_HZ, (start_s + PAGE_S + MARGIN_S) * RATE_HZ
    values = raw.get_data(start=first, stop=stop, units="uV")
    low = butter(1, 0.3218, "highpass", fs=RATE_HZ, output="sos")
    high = butter(2, 78.70, fs=RATE_HZ, output="sos")
    sections = np.vstack([low, high, tf2sos(*iirnotch(50, 30, fs=RATE_HZ))])
    options = {"method": "iir", "iir_params": {"sos": sections, "padlen": 0}, "verbose": "error"}
    page = mne.filter.filter_data(values[PAIRS[:, 0]] - values[PAIRS[:, 1]], RATE_HZ, 0.5, 70, **options)
    return page[:, MARGIN_S * RATE_HZ : (MARGIN_S + PAGE_S) * RATE_HZ + 1]


def fetched(url: str, start_s: int) -> np.ndarray:
    """(traces, samples) over HTTP."""
    query = f"recording=day&start={start_s}&length={PAGE_S}&low=0.5&high=70&notch=50"
    with urlopen(f"{url}/viewer/page?{query}") as response:
        return np.frombuffer(response.read(), "<f4").reshape(len(PAIRS), -1)[:, 3:]


def report(what: str, time_of: Callable[[int], float], starts_s: Sequence[int]) -> None:
    """A row of the table."""
    times_ms = 1000 * np.array([time_of(int(start_s)) for start_s in starts_s])
    print(f"{what:<44}median {np.median(times_ms):>5.0f} ms   worst {times_ms.max():>5.0f} ms", flush=True)


def main() -> None:
    """Each row jumps to other places, so none finds its pages fetched ahead."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.viewer", description=__doc__)
    parser.add_argument("--hours", type=float, default=24)
    parser.add_argument("--jumps", type=int, default=50)
    given = parser.parse_args()
    with TemporaryDirectory(prefix="neurofold-bench-") as scratch:
        cohort = long_cohort(Path(scratch), given.hours)
        last_s = cohort.members[0].facts.duration_s - PAGE_S - MARGIN_S
        starts_s = np.random.default_rng(0).integers(MARGIN_S, last_s, (3, given.jumps))
        raw = mne.io.read_raw_edf(Path(scratch, "day.edf"), verbose="error")
        with served(cohort, None) as url, start_chromium(Path(scratch, "profile")) as chromium:
            chromium.set_window_size(1920, 1080)
            chromium.get(url)
            opening_s = seconds(lambda: chromium.execute_script("return viewer.show('day')"))
            print(f"Opening the recording, to its first page: {1000 * opening_s:.0f} ms")
            agree("The page's values", fetched(url, 100), with_mne(raw, 100), 1e-3)
            before = psutil.Process().memory_info().rss
            report("MNE: read and filter", lambda at: seconds(lambda: with_mne(raw, at)), starts_s[0])
            report(
                "neurofold: the same, over HTTP", lambda at: seconds(lambda: fetched(url, at)), starts_s[1]
            )
            chromium.execute_script("return viewer.set('notch', 50)")
            report("neurofold: drawn in Chromium", lambda at: chromium.execute_script(JUMP, at), starts_s[2])
            print(f"The server's memory grew by {(psutil.Process().memory_info().rss - before) / 1e6:.0f} MB")


if __name__ == "__main__":
    main()
