"""Opening a format with Neo, and what Neo leaves out or gets wrong: units, pauses, starts and notes."""

import json
import re
import struct
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from neurofold._internal.text import decode
from neurofold.readers.limits import damaged
from neurofold.readers.recording import Annotation
from neurofold.readers.rigs.files import sidecars
from neurofold.readers.siblings import head, require_sibling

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


class Axon(Rig):
    TAG = np.dtype([("time", "<i4"), ("comment", "S56"), ("type", "<i2"), ("voice", "<i2")])

    def events(self, segment: int) -> Iterator[Annotation]:
        """Neo takes tags' times for samples, gives their types for their texts, and misses those of ABF 1."""
        info = self.neo._axon_info
        if info["fFileVersionNumber"] < 2:
            block, count, unit_us = info["lTagSectionPtr"], info["lNumTagEntries"], info["fSynchTimeUnit"]
        else:
            section, unit_us = info["sections"]["TagSection"], info["protocol"]["fSynchTimeUnit"]
            block, count = section["uBlockIndex"], section["llNumEntries"]
        unit_s = float(unit_us) / 1e6 or 1 / self.neo.header["signal_channels"]["sampling_rate"].sum()
        for tag in np.fromfile(self.source, self.TAG, 0 if segment else count, offset=int(block) * 512):
            yield Annotation(float(tag["time"] * unit_s), 0.0, _text(tag["comment"]) or "Tag")


class Spike2(Rig):
    def open(self, reader: Any) -> Any:
        # Grouped, channels of one rate would share the first one's start and length.
        return reader(str(self.source), try_signal_grouping=False, ced_units=False)

    def mend(self) -> None:
        for signal in self.neo.header["signal_channels"]:
            blocks = self.neo._all_data_blocks[int(signal["id"])]
            ends = blocks["pos"] + blocks["size"].astype(int) * np.dtype(signal["dtype"]).itemsize
            if ends.max() > self.source.stat().st_size:
                raise damaged(self.path, "the file ends before its last samples")

    def start(self, segment: int, clock_s: float) -> datetime | None:
        version, hundredths, *backwards = struct.unpack_from("<h50x6BH", head(self.source))
        with suppress(ValueError):  # All zeros where it was not set.
            if version >= 6:
                return datetime(*reversed(backwards)) + timedelta(seconds=hundredths / 100 + clock_s)
        return None


class Plexon(Rig):
    def open(self, reader: Any) -> Any:
        return reader(str(self.source), progress_bar=False)

    def mend(self) -> None:
        """Neo misplaces blocks of unequal length, and gives zeros for the last unless another follows."""
        for number, blocks in self.neo._data_blocks[5].items():
            if (blocks["pos"] + blocks["size"] > self.source.stat().st_size).any():
                raise damaged(self.path, "the file ends before its last samples")
            closed = np.append(blocks, np.zeros(1, blocks.dtype))
            closed["cumsum"][1:] = np.cumsum(blocks["size"] // 2)
            self.neo._data_blocks[5][number] = closed

    def unit(self, signal: Any) -> str:
        return "mV"

    def kind(self, signal: Any) -> str:
        return "misc" if signal["stream_id"] == "SPKC" else ""  # High-passed, for single units.

    def runs(self, segment: int, stream: int) -> list[Run]:
        signals, streams = self.neo.header["signal_channels"], self.neo.header["signal_streams"]
        signal = signals[signals["stream_id"] == streams["id"][stream]][0]
        blocks = self.neo._data_blocks[5][int(signal["id"])]
        times_s, firsts = blocks["timestamp"][:-1] / self.neo._global_ssampling_rate, blocks["cumsum"]
        is_late = np.abs(np.diff(times_s * signal["sampling_rate"] - firsts[:-1])) > 1.5
        edges = pairwise([0, *np.flatnonzero(is_late) + 1, len(times_s)])
        return [Run(0, int(firsts[a]), int(firsts[b] - firsts[a]), float(times_s[a])) for a, b in edges]


class Intan(Rig):
    def open(self, reader: Any) -> Any:
        is_folder = self.source.is_dir()
        return reader(
            require_sibling(self.source / "info", "info.rhs", "info.rhd") if is_folder else self.source
        )

    def kind(self, signal: Any) -> str:
        return "" if signal["stream_id"] == "0" else "misc"  # All but the amplifiers.

    def start(self, segment: int, clock_s: float) -> datetime | None:
        """Only the name tells it."""
        with suppress(ValueError):
            return datetime.strptime(self.source.name.rsplit(".rh", 1)[0][-14:], "_%y%m%d_%H%M%S")
        return None


class Neuralynx(Rig):
    def open(self, reader: Any) -> Any:
        is_folder = self.source.is_dir()
        folder = self.source if is_folder else self.source.parent
        self.parts = [file for file in (self.source, *sidecars(self.source)) if file.parent == folder]
        names = [file.name for file in self.parts if file.suffix.lower() == ".ncs"]
        # The records' times waver by microseconds.
        return reader(str(folder), include_filenames=names, gap_tolerance_ms=0.25)

    def start(self, segment: int, clock_s: float) -> datetime | None:
        """Newer programs count from 1970. The header has only the time at which the file was opened."""
        if self.neo.global_t_start > 1e9:
            return UNIX_EPOCH + timedelta(seconds=self.neo.global_t_start + clock_s)
        opened = next(iter(self.neo.file_headers.values())).get("recording_opened")
        return opened and opened + timedelta(seconds=clock_s)

    def events(self, segment: int) -> Iterator[Annotation]:
        """Neo reads but one file of them, and fails on a text that is not ASCII."""
        from neo.rawio.neuralynxrawio.neuralynxrawio import nev_dtype

        for file in (file for file in self.parts if file.suffix.lower() == ".nev" and not segment):
            for event in np.fromfile(file, nev_dtype, offset=16384):
                onset_s = float(event["timestamp"] / 1e6 - self.neo.global_t_start)
                yield Annotation(onset_s, 0.0, _text(event["event_string"]))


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
        stamps = np.array(self.neo._sigs_memmap[segment][0]["timestamp"])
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
        for streams in self.neo._sig_streams[0].values():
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


class Tdt(Rig):
    def unit(self, signal: Any) -> str:
        """The files state none, and Neo guesses."""
        return ""


def _text(stored: bytes) -> str:
    return decode(stored.partition(b"\0")[0]).strip()


RIGS = {rig.__name__: rig for rig in Rig.__subclasses__()}
