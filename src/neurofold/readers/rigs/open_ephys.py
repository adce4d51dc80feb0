"""What Neo leaves out or gets wrong of Open Ephys's two formats."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from neurofold._internal import private_names
from neurofold._internal.text import decode
from neurofold.readers.limits import damaged
from neurofold.readers.recording import Annotation
from neurofold.readers.rigs.neo_rig import UNIX_EPOCH, Rig, Run
from neurofold.readers.siblings import require_sibling


class OpenEphys(Rig):
    HEADER_BYTES, RECORD_BYTES, RECORD_SAMPLES = 1024, 2070, 1024

    def open(self, reader: Any) -> Any:
        for file in self.source.glob("*.continuous"):
            if (file.stat().st_size - self.HEADER_BYTES) % self.RECORD_BYTES:
                raise damaged(self.path, f"{file.name} ends in the middle of a record")
        return super().open(reader)

    def kind(self, signal: Any) -> str:
        return "misc" if str(signal["name"]).startswith(("ADC", "AUX")) else ""

    def runs(self, segment: int, stream: int) -> list[Run]:
        """Neo fills a pause with zeros."""
        stamps = np.array(private_names.open_ephys_records(self.neo)[segment][0]["timestamp"])
        parts = np.split(stamps, np.flatnonzero(np.diff(stamps) != self.RECORD_SAMPLES) + 1)
        rate_hz = float(self.neo.get_signal_sampling_rate(stream))
        return [
            Run(segment, int(part[0] - stamps[0]), len(part) * self.RECORD_SAMPLES, int(part[0]) / rate_hz)
            for part in parts
        ]

    def start(self, segment: int, clock_s: float) -> datetime | None:
        written = self._about(segment)["date_created"].replace(":", "")
        with suppress(ValueError):
            first = datetime.strptime(written, "'%d-%b-%Y %H%M%S'")
            return first + timedelta(seconds=clock_s - float(self.neo.segment_t_start(0, segment)))
        return None

    def events(self, segment: int) -> Iterator[Annotation]:
        """With the messages that were typed or sent, which Neo leaves out."""
        yield from super().events(segment)
        number = self._about(segment)["openephys_segment_index"]
        file = self.source / ("messages.events" if number == 1 else f"messages_{number}.events")
        text = decode(file.read_bytes().replace(b"\0", b"")) if file.is_file() else ""
        for stamp, message in re.findall(r"^ *(\d+),? (?!Software [Tt]ime)(.+)", text, re.MULTILINE):
            yield Annotation(int(stamp) / float(self.neo.get_signal_sampling_rate(0)), 0.0, message.strip())

    def _about(self, segment: int) -> Any:
        return self.neo.raw_annotations["blocks"][0]["segments"][segment]


class OpenEphysBinary(Rig):
    is_utc = True
    kind = OpenEphys.kind

    def open(self, reader: Any) -> Any:
        """Neo needs the folders above a recording to have their first names, which a copy has lost."""
        is_one = (self.source / "structure.oebin").is_file()
        self.folders = [self.source] if is_one else [file.parent for file in self.source.glob("*/*.oebin")]
        self.folders.sort(key=lambda folder: (len(folder.name), folder.name))
        for folder in self.folders:
            structure = json.loads((folder / "structure.oebin").read_bytes())
            for stream in (*structure["continuous"], *structure["events"]):
                if ".." in Path(stream["folder_name"]).parts or Path(stream["folder_name"]).is_absolute():
                    raise damaged(self.path, "structure.oebin names a folder outside the recording")
        self.links = TemporaryDirectory(prefix="neurofold-")
        link = Path(self.links.name, "experiment1", "recording1" if is_one else "")
        link.parent.mkdir(exist_ok=True)
        link.symlink_to(self.source.absolute())
        return reader(str(link))

    def mend(self) -> None:
        for streams in private_names.open_ephys_streams(self.neo)[0].values():
            for stream in streams.values():
                signal = Path(stream["raw_filename"])
                times = np.load(
                    require_sibling(signal, "sample_numbers.npy", "timestamps.npy"), mmap_mode="r"
                )
                if signal.stat().st_size < 2 * len(times) * len(stream["channels"]):
                    raise damaged(self.path, "continuous.dat ends before its last samples")

    def start(self, segment: int, clock_s: float) -> datetime | None:
        file = self.folders[0] / "sync_messages.txt"
        if file.is_file() and (stated := re.search(rb"1970 UTC\): (\d+)", file.read_bytes())):
            first_s = min(run.start_s for run in self.runs(0, 0))
            return UNIX_EPOCH + timedelta(seconds=int(stated[1]) / 1000 + clock_s - first_s)
        return None
