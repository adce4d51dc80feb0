"""The temporary shards of one call, which take a bounded part of the disk however many files there are."""

import shutil
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from neurofold.data.preprocessing.rows import Loader
from neurofold.data.preprocessing.shards import EXAMPLES, Shard

KEPT_BYTES = 1 << 30


@dataclass
class Scratch:
    """The first recordings' shards stay, for pages and outputs. The others are made again if one is read."""

    root: Path
    kept_bytes: int = 0
    latest: Path | None = None
    complete: set[int] = field(default_factory=set)

    def folder(self, number: int) -> Path:
        """An empty one for a recording's shard."""
        if self.latest:
            size = sum(file.stat().st_size for file in self.latest.iterdir())
            if int(self.latest.name) in self.complete and self.kept_bytes + size <= KEPT_BYTES:
                self.kept_bytes += size
            else:
                self.complete.discard(int(self.latest.name))
                shutil.rmtree(self.latest)
        self.latest = self.root / str(number)
        self.latest.mkdir()
        return self.latest

    def loader(self, number: int, write: Callable[[Path], object]) -> Loader:
        """Reads a recording's examples. If its shard is absent, `write` makes it in a folder."""

        def load(rows: np.ndarray) -> np.ndarray:
            if number not in self.complete:
                write(self.folder(number))
                self.complete.add(number)
            return Shard(self.root / str(number)).reader(EXAMPLES)(rows)

        return load
