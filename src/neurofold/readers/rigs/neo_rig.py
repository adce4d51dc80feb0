"""A recording that Neo has opened, and what a format may correct of it."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np

from neurofold.errors import Notice
from neurofold.readers.recording import Annotation

UNIX_EPOCH = datetime(1970, 1, 1)


@dataclass(frozen=True)
class Run:
    """Samples of one stream without a pause, from sample `first` of one of Neo's segments."""

    segment: int
    first: int
    samples: int
    start_s: float


class Rig:
    """A format as Neo has it. Times are those of the rig's own clock."""

    is_utc = False
    notices: tuple[Notice, ...] = ()

    def __init__(self, name: str, path: Path, source: Path) -> None:
        import neo.rawio

        self.name, self.path, self.source = name, path, source
        self.neo = self.open(getattr(neo.rawio, f"{name}RawIO"))
        self.neo.parse_header()
        self.mend()

    def open(self, reader: Any) -> Any:
        return reader(str(self.source))

    def mend(self) -> None:
        """Correct what Neo has parsed, or refuse damage that it would pass over."""

    def unit(self, signal: Any) -> str:
        return str(signal["units"]).strip()

    def kind(self, signal: Any) -> str:
        return ""

    def runs(self, segment: int, stream: int) -> list[Run]:
        samples = int(self.neo.get_signal_size(0, segment, stream))
        return [Run(segment, 0, samples, float(self.neo.get_signal_t_start(0, segment, stream)))]

    def start(self, segment: int, clock_s: float) -> datetime | None:
        """The date and time at which the rig's clock showed this."""
        zero = self.neo.raw_annotations["blocks"][0].get("rec_datetime")
        return zero.replace(tzinfo=None) + timedelta(seconds=clock_s) if isinstance(zero, datetime) else None

    def events(self, segment: int) -> Iterator[Annotation]:
        """A bare code comes with the name of its channel."""
        for index, name in enumerate(self.neo.header["event_channels"]["name"]):
            stamps, lengths, labels = self.neo.get_event_timestamps(0, segment, index)
            onsets_s = self.neo.rescale_event_timestamp(stamps, "float64", index)
            durations_s = np.zeros(len(stamps))
            if lengths is not None:
                durations_s = self.neo.rescale_epoch_duration(lengths, "float64", index)
            texts = [""] * len(stamps) if labels is None else [str(label).strip() for label in labels]
            for onset_s, duration_s, text in zip(onsets_s.tolist(), durations_s.tolist(), texts, strict=True):
                has_letters = any(map(str.isalpha, text))
                yield Annotation(onset_s, duration_s, text if has_letters else f"{name} {text}".strip())
