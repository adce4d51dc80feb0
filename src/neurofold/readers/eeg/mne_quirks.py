"""Opening each format that MNE reads, with what MNE guesses or gets wrong about it put right."""

import re
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Any
from urllib.parse import unquote
from xml.etree import ElementTree

import mne
import numpy as np

from neurofold._internal import private_names
from neurofold._internal.text import decode_field
from neurofold.errors import InputError
from neurofold.readers.channels import check_rate, make_channel, read_columns, with_cuts
from neurofold.readers.eeg.mne_raw import SKIP, from_raw
from neurofold.readers.limits import MAX_HEADER_BYTES, MAX_LOADED_BYTES, check_limit, damaged
from neurofold.readers.recording import Annotation, Channel, Hints, Recording, Stretch

# ISO 11073's codes, which GDF 2 uses.
GDF_UNITS = {4256: "V", 4274: "mV", 4275: "uV", 4276: "nV"}
NIHON_CLOCK = 0x14


def fif(file: Path, path: Path, hints: Hints) -> Recording:
    if re.search(r"[-_]epo\.fif", path.name.lower()):
        check_limit(path, "bytes", file.stat().st_size, MAX_LOADED_BYTES)
        return from_raw(_joined(mne.read_epochs(file, proj=False)), hints, path=path)
    missing = InputError(path, "it continues in a file that is missing", "Put all its parts in one folder.")
    try:
        raw = mne.io.read_raw_fif(file, allow_maxshield="yes")
    except ValueError as error:
        raise (missing if "Split raw file" in str(error) else error) from None
    if any(Path(part).parent != file.parent for part in raw.filenames):
        raise missing
    return from_raw(raw, hints, path=path)


def nihon(file: Path, path: Path, hints: Hints) -> Recording:
    """MNE guesses types from letters, so that FZ and CZ are no EEG, and drops the length of pauses."""
    raw = mne.io.read_raw_nihon(file, encoding="latin-1")
    times = []
    with file.open("rb") as data:
        for address in private_names.nihon_block_addresses(raw):
            data.seek(address + NIHON_CLOCK)
            try:
                times.append(datetime.strptime(data.read(6).hex(), "%y%m%d%H%M%S"))
            except ValueError:
                times = []
                break
    onsets_s = [(time - times[0]).total_seconds() for time in times[1:]]
    return _untyped(raw, path, hints, ["V"] * len(raw.ch_names), onsets_s=onsets_s)


def nicolet(file: Path, path: Path, hints: Hints) -> Recording:
    return _untyped(mne.io.read_raw_nicolet(file, "eeg"), path, hints)


def gdf(file: Path, path: Path, hints: Hints) -> Recording:
    """MNE takes a unit that it does not know for volts, and gives all channels the rate of the first."""
    raw = mne.io.read_raw_gdf(file, stim_channel=None)
    facts, names = private_names.gdf_header(raw), raw.ch_names
    width = len(names)
    with file.open("rb") as data:
        head = data.read(256 + 104 * width)[256 + 96 * width :]
    size = 8 if facts["number"] < 1.9 else 6
    units = [decode_field(head[at : at + size].strip(b"\0 ")) for at in range(0, size * width, size)]
    if size == 6:
        codes = np.frombuffer(head, "<u2", width, 6 * width)
        units = [GDF_UNITS.get(int(code), unit) for code, unit in zip(codes, units, strict=True)]
    units = [
        {1e-6: "V", 1e-3: "V"}.get(scale, unit) for scale, unit in zip(facts["units"], units, strict=True)
    ]
    if len(set(facts["n_samps"])) == 1:
        return _untyped(raw, path, hints, units)
    counts, records = facts["n_samps"].tolist(), int(facts["n_records"])
    record_s = float(facts["record_length"][0] / facts["record_length"][1])
    if facts["data_offset"] + records * int(facts["bytes_tot"]) > file.stat().st_size:
        raise damaged(path, "the header claims more data than the file holds")
    channels = tuple(
        make_channel(
            name, check_rate(path, n / record_s), n * records, unit, partial(_gdf, path, facts, i), hints
        )
        for i, (name, n, unit) in enumerate(zip(names, counts, units, strict=True))
    )
    # Events count samples of the fastest channel, and MNE those of the first.
    events, rate_hz = facts["events"], max(counts) / record_s
    marks = zip(events[1], events[4], events[2], strict=True) if events and events[1] is not None else ()
    notes = tuple(
        Annotation(float(at / rate_hz), float(size / rate_hz), str(code)) for at, size, code in marks
    )
    start = raw.info["meas_date"] and raw.info["meas_date"].replace(tzinfo=None)
    return Recording(channels, (Stretch(0.0, records * record_s),), start, notes)


def _gdf(path: Path, facts: dict[str, Any], channel: int, start: int, stop: int) -> np.ndarray:
    """One channel at its own rate, by the header as MNE parsed it."""
    count, size = int(facts["n_samps"][channel]), int(facts["dtype_byte"])
    first = size * int(facts["n_samps"][:channel].sum())
    rows, columns = range(start // count, -(-stop // count)), slice(first, first + size * count)
    stored = read_columns(path, int(facts["data_offset"]), int(facts["bytes_tot"]), rows, columns)
    values = stored.view(facts["dtype_np"]).ravel()[start % count :][: stop - start]
    return (values * facts["cal"][channel] + facts["offsets"][channel]) * facts["units"][channel]


def neuroscan(file: Path, path: Path, hints: Hints) -> Recording:
    recording = _in_local_time(_untyped(mne.io.read_raw_cnt(file), path, hints))
    start = recording.start
    # The header does not say whether the day or the month comes first.
    return replace(recording, start=None) if start and start.month != start.day <= 12 else recording


def egi(file: Path, path: Path, hints: Hints) -> Recording:
    """Samples stored as integers come out of MNE in microvolts, though it calls them volts."""
    raw = mne.io.read_raw_egi(file)
    unit = "V" if np.isclose(raw.info["chs"][0]["cal"], 1e-6, atol=0) else "uV"
    units = [unit if kind == "eeg" else kind for kind in raw.get_channel_types()]
    return _in_local_time(from_raw(raw, hints, path=path, units=units))


def mff(file: Path, path: Path, hints: Hints) -> Recording:
    raw = mne.io.read_raw_egi(file)
    listed = file / "pnsSet.xml"
    sensors = ElementTree.parse(listed).findall(".//{*}sensor") if listed.exists() else []
    stated = {sensor.findtext("{*}name"): sensor.findtext("{*}unit") for sensor in sensors}
    units = [
        "V" if kind == "eeg" or stated.get(name) == "uV" else stated.get(name) or kind
        for name, kind in zip(raw.ch_names, raw.get_channel_types(), strict=True)
    ]
    return from_raw(raw, hints, path=path, units=units)


def curry(file: Path, path: Path, hints: Hints) -> Recording:
    """MNE scales `uV` to volts, and leaves any other unit as it is."""
    raw = mne.io.read_raw_curry(file)
    if isinstance(raw, mne.BaseEpochs):
        raise InputError(path, "this Curry file holds epochs", "Give the continuous recording.")
    scaled = {1e-6: "V", 1e-15: "T"}
    units = [scaled.get(scale, unit.replace("n/a", "")) for unit, scale in private_names.curry_units(raw)]
    return from_raw(raw, hints, path=path, units=units)


def mef(file: Path, path: Path, hints: Hints) -> Recording:
    """MNE takes a unit that it does not know for volts, and looks for gaps in the samples' numbers alone."""
    from pymef.mef_session import MefSession

    raw = mne.io.read_raw_mef(file)
    session, rate_hz = MefSession(str(file), ""), raw.info["sfreq"]
    units = []
    for name, channel in zip(raw.ch_names, raw.info["chs"], strict=True):
        stated = session.session_md["time_series_channels"][name]["section_2"]
        unit, gain = decode_field(stated["units_description"][0]), stated["units_conversion_factor"][0]
        if gain < 0:  # MNE drops such a gain.
            raise InputError(path, "a channel has a negative gain", "Export it as EDF.")
        units.append("" if not gain > 0 else unit if np.isclose(channel["cal"], gain, atol=0) else "V")
    _, counts, _, times_us = session.get_channel_toc(raw.ch_names[0])
    starts, onsets_s = np.cumsum(counts) - counts, (times_us - times_us[0]) / 1e6
    late = np.flatnonzero(np.diff(onsets_s) - counts[:-1] / rate_hz > 1.5 / rate_hz) + 1
    notes = tuple(
        Annotation(float(one["onset"]), float(one["duration"]), str(one["description"]))
        for one in raw.annotations
        if one["description"] != SKIP
    )
    recording = _untyped(raw.set_annotations(None), path, hints, units)
    cuts: dict[int, float | None] = {int(starts[block]): float(onsets_s[block]) for block in late}
    return replace(with_cuts(recording, cuts), annotations=notes, counts_samples=False)


def eximia(file: Path, path: Path, hints: Hints) -> Recording:
    """MNE's calibration gives microvolts, though it calls them volts."""
    raw = mne.io.read_raw_eximia(file)
    units = [kind if kind == "stim" else "uV" for kind in raw.get_channel_types()]
    return from_raw(raw, hints, path=path, units=units)


def bci2000(file: Path, path: Path, hints: Hints) -> Recording:
    """MNE gives the converter's counts as volts, and ignores the header's gains, offsets and names."""
    check_limit(path, "bytes", file.stat().st_size, MAX_LOADED_BYTES // 4)
    with file.open("rb") as data:
        head = data.read(MAX_HEADER_BYTES).partition(b"\r\n\r\n")[0].decode("latin-1")
    # MNE would wait for ever for the end of a header that is cut short.
    size = re.search(r"HeaderLen= *(\d+)", head)
    if not size or int(size[1]) >= file.stat().st_size:
        raise damaged(path, "the header is cut short")
    raw = mne.io.read_raw_bci2k(file, preload=True)

    def listed(key: str) -> list[str]:
        found = re.search(rf" {key}= *(\d+) (.*)", head)
        return found[2].split()[: int(found[1])] if found else []

    recording = from_raw(raw, Hints(), path=path, units=[""] * len(raw.ch_names))
    channels, names = list(recording.channels), listed("ChannelNames")
    gains, offsets = listed("SourceChGain"), listed("SourceChOffset")
    for index, one in enumerate(channels[: raw.get_channel_types().count("eeg")]):
        gain = re.fullmatch(r"([-+\d.e]+)(\w*)", gains[index]) if index < len(gains) else None
        offset = float(offsets[index]) if gain and index < len(offsets) else 0.0
        fetch = partial(_calibrated, one, offset, float(gain[1]) if gain else 1.0)
        name = unquote(names[index]) if index < len(names) else one.name
        unit = (gain[2].replace("mu", "u") or "uV") if gain else ""
        channels[index] = make_channel(name, one.rate_hz, one.samples, unit, fetch, hints)
    return replace(recording, channels=tuple(channels))


def as_mne_has_it(file: Path, path: Path, hints: Hints) -> Recording:
    is_blackrock = file.suffix.startswith(".ns")
    return from_raw((mne.io.read_raw_nsx if is_blackrock else mne.io.read_raw)(file), hints, path=path)


def _calibrated(channel: Channel, offset: float, gain: float, start: int, stop: int) -> np.ndarray:
    return (channel.read(start, stop) - offset) * gain


def _untyped(raw: Any, path: Path, hints: Hints, units: Any = (), **others: Any) -> Recording:
    """For a format that states no types."""
    return from_raw(raw, hints, path=path, units=units, kinds=[""] * len(raw.ch_names), **others)


def _in_local_time(recording: Recording) -> Recording:
    """MNE takes the header's time for one in this computer's zone, and gives it in UTC."""
    start = recording.start
    return replace(recording, start=start and start.replace(tzinfo=UTC).astimezone().replace(tzinfo=None))


def _joined(epochs: Any) -> Any:
    raw = mne.io.RawArray(np.concatenate(epochs.get_data(), axis=1), epochs.info)
    onsets_s = np.arange(1, len(epochs)) * len(epochs.times) / epochs.info["sfreq"]
    return raw.set_annotations(mne.Annotations(onsets_s, 0, "boundary"))
