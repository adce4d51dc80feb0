"""What Neo leaves out or gets wrong of each format: units, pauses, starts and notes."""

import re
import struct
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime, timedelta
from itertools import pairwise
from typing import Any

import numpy as np

from neurofold._internal import private_names
from neurofold._internal.text import decode
from neurofold.errors import Notice
from neurofold.readers.limits import damaged
from neurofold.readers.recording import Annotation
from neurofold.readers.rigs.files import sidecars
from neurofold.readers.rigs.neo_rig import UNIX_EPOCH, Rig, Run
from neurofold.readers.rigs.open_ephys import OpenEphys, OpenEphysBinary
from neurofold.readers.siblings import ending_with, head, require_sibling


class Axon(Rig):
    TAG = np.dtype([("time", "<i4"), ("comment", "S56"), ("type", "<i2"), ("voice", "<i2")])

    def events(self, segment: int) -> Iterator[Annotation]:
        """Neo takes tags' times for samples, gives their types for their texts, and misses those of ABF 1."""
        info = private_names.axon_header(self.neo)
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
            blocks = private_names.spike2_blocks(self.neo)[int(signal["id"])]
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
        for number, blocks in private_names.plexon_blocks(self.neo)[5].items():
            if (blocks["pos"] + blocks["size"] > self.source.stat().st_size).any():
                raise damaged(self.path, "the file ends before its last samples")
            closed = np.append(blocks, np.zeros(1, blocks.dtype))
            closed["cumsum"][1:] = np.cumsum(blocks["size"] // 2)
            private_names.plexon_blocks(self.neo)[5][number] = closed

    def unit(self, signal: Any) -> str:
        return "mV"

    def kind(self, signal: Any) -> str:
        return "misc" if signal["stream_id"] == "SPKC" else ""  # High-passed, for single units.

    def runs(self, segment: int, stream: int) -> list[Run]:
        signals, streams = self.neo.header["signal_channels"], self.neo.header["signal_streams"]
        signal = signals[signals["stream_id"] == streams["id"][stream]][0]
        blocks = private_names.plexon_blocks(self.neo)[5][int(signal["id"])]
        times_s = blocks["timestamp"][:-1] / private_names.plexon_clock_hz(self.neo)
        return _runs(times_s, blocks["cumsum"], signal["sampling_rate"])


class Intan(Rig):
    def open(self, reader: Any) -> Any:
        is_folder = self.source.is_dir()
        return reader(
            require_sibling(self.source / "info", "info.rhs", "info.rhd") if is_folder else self.source
        )

    def mend(self) -> None:
        """In files of their own, the slow inputs are repeated to the amplifiers' rate, unknown to Neo."""
        signals, streams = self.neo.header["signal_channels"], self.neo.header["signal_streams"]
        if self.neo.file_format == "header-attached":
            return
        samples = require_sibling(self.neo.filename, "time.dat").stat().st_size // 4
        rate_hz = private_names.intan_header(self.neo)["sampling_rate"]
        for index, stream in enumerate(streams["id"]):
            rows, stored = signals["stream_id"] == stream, self.neo.get_signal_size(0, 0, index)
            if stored == samples:
                signals["sampling_rate"][rows] = rate_hz
            elif abs(stored / signals["sampling_rate"][rows][0] - samples / rate_hz) > 1e-3:
                raise damaged(self.path, "a file of samples is not as long as time.dat")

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


class NeuroExplorer(Rig):
    def runs(self, segment: int, stream: int) -> list[Run]:
        """Neo joins a signal's fragments."""
        about = private_names.neuroexplorer_headers(self.neo)[
            int(self.neo.header["signal_channels"]["id"][stream])
        ]
        stamps, firsts = np.fromfile(self.source, "<i4", 2 * about["n"], offset=about["offset"]).reshape(
            2, -1
        )
        times_s = stamps / self.neo.global_header["freq"]
        return _runs(times_s, np.append(firsts, about["NPointsWave"]), about["WFrequency"])


class NeuroScope(Rig):
    def open(self, reader: Any) -> Any:
        self.parameters = require_sibling(self.source, f"{self.source.stem}.xml")
        return reader(self.parameters.with_suffix(".xml"), binary_file=self.source)

    def mend(self) -> None:
        """Neo gives field potentials the rate of the wide band that they were made from."""
        if self.source.suffix.lower() != ".dat":
            [stated] = re.findall(rb"<lfpSamplingRate>([^<]+)", self.parameters.read_bytes())
            self.neo.header["signal_channels"]["sampling_rate"] = float(stated)


class Micromed(Rig):
    def events(self, segment: int) -> Iterator[Annotation]:
        if self.neo.segment_count(0) == 1:
            yield from super().events(segment)
        else:
            message = "The notes were left out: their times are uncertain in a file that was cut down."
            self.notices = (Notice("notes-left-out", message),)


class Tdt(Rig):
    def open(self, reader: Any) -> Any:
        """Given a folder, Neo looks for a tank of blocks."""
        [index] = ending_with(self.source, ".tsq")
        return reader(index)

    def unit(self, signal: Any) -> str:
        """The files state none, and Neo guesses."""
        return ""


def _runs(times_s: np.ndarray, bounds: np.ndarray, rate_hz: float) -> list[Run]:
    """Of blocks that begin at these times, and lie between these samples."""
    is_late = np.abs(np.diff(times_s * rate_hz - bounds[:-1])) > 1.5
    edges = pairwise([0, *np.flatnonzero(is_late) + 1, len(times_s)])
    return [Run(0, int(bounds[a]), int(bounds[b] - bounds[a]), float(times_s[a])) for a, b in edges]


def _text(stored: bytes) -> str:
    return decode(stored.partition(b"\0")[0]).strip()


CORRECTED = (
    Axon,
    Intan,
    Micromed,
    Neuralynx,
    NeuroExplorer,
    NeuroScope,
    OpenEphys,
    OpenEphysBinary,
    Plexon,
    Spike2,
    Tdt,
)
RIGS = {rig.__name__: rig for rig in CORRECTED}
