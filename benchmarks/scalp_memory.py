"""Peak memory of gathering 3,000 recordings of 20 minutes for a fold, and drawing batches from them.

One simulated recording's shard stands for all of them, to spare the disk; each has its own index and reader.

python -m benchmarks.scalp_memory pathology|spikes SCRATCH_FOLDER
"""

import resource
import sys
from itertools import islice
from pathlib import Path

import numpy as np

from neurofold.data.folds.plan import Piece, within
from neurofold.data.preprocessing.examples import Source, gather
from neurofold.data.preprocessing.shards import write_shard
from neurofold.readers.formats import read
from neurofold.simulate.pathology import ELECTRODES
from neurofold.simulate.signals import write_edf
from neurofold.study.load import load_study
from neurofold.training.selection import select
from neurofold.training.trained import strategy_of

RECORDINGS = 3000


def main(preset: str, scratch: str) -> None:
    study, folder, rng = load_study(preset), Path(scratch), np.random.default_rng(0)
    samples = 125 * round(study.preprocessing.skip_s + 1200)
    write_edf(folder / "one.edf", rng.normal(0, 20, (len(ELECTRODES), samples)), ELECTRODES, 125)
    shard = write_shard(folder, read(folder / "one.edf"), study.preprocessing, "one.edf", views=True)
    pieces = [
        Piece(recording=f"edf/train/normal/{i:08}_s001_t000.edf", subject=f"{i:08}")
        for i in range(RECORDINGS)
    ]
    examples = gather([Source(shard, piece.recording, piece.subject) for piece in pieces])
    examples.index["label"] = rng.integers(2, size=len(examples), dtype=np.int16)
    train, _ = select(examples.take(within(pieces, examples.index)), study)
    drawn = sum(len(batch.x) for batch in islice(strategy_of(study).batches(train.cached(), rng), 20))
    on_disk_gb = 4 * len(examples) * np.prod(examples.shape) / 1e9
    peak_gb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9
    print(f"{preset}: {len(examples):,} segments, {on_disk_gb:.0f} GB; drew {drawn}; peak {peak_gb:.2f} GB")


if __name__ == "__main__":
    main(*sys.argv[1:])
