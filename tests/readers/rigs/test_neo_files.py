"""Files are written here by their makers' layouts, and Neo's own values are the second opinion."""

import json
import shutil
import struct
from datetime import datetime

import neo.io
import neo.rawio
import numpy as np
import pytest
from neo.rawio import intanrawio, neuroexplorerrawio, plexonrawio
from neo.rawio.neuralynxrawio.neuralynxrawio import nev_dtype
from neo.rawio.openephysrawio import continuous_dtype

from neurofold.data.manifests.entry import Entry
from neurofold.data.manifests.inputs import entries_of
from neurofold.data.manifests.sources import content_hash
from neurofold.errors import InputError
from neurofold.readers import formats
from neurofold.readers.recording import Annotation, Stretch
from neurofold.readers.rigs import files

COUNTS = np.random.default_rng(0).integers(-3000, 3000, (2, 4096)).astype("<i2")
START = datetime(2024, 3, 5, 10, 0, 0)
UNIX_S = 1709632800
HALVES = (Stretch(0.0, 2.048), Stretch(10.24, 2.048))
"""Each file holds COUNTS at 1000 Hz and 0.5 uV a count, with a pause, and a note 11 s after its start."""


def open_ephys(folder):
    (node := folder / "session" / "Record Node 101").mkdir(parents=True)
    for number, counts in enumerate(COUNTS, 1):
        header = "header.version = 0.6;\nheader.date_created = '05-Mar-2024 10:00:00';\n"
        header += "header.sampleRate = 1000;\nheader.bitVolts = 0.5;\n"
        records = np.zeros(4, continuous_dtype)
        records["timestamp"], records["samples"] = (
            7000 + np.array([0, 1, 10, 11]) * 1024,
            counts.reshape(4, -1),
        )
        (node / f"100_CH{number}.continuous").write_bytes(header.ljust(1024).encode() + records.tobytes())
    (node / "messages.events").write_text("18000, dose\n")
    return node.parent


def open_ephys_binary(folder):
    experiment = folder / "session" / "Record Node 101" / "experiment1"
    channels = [{"channel_name": f"CH{n}", "units": "uV", "bit_volts": 0.5} for n in (1, 2)]
    structure = {
        "continuous": [{"folder_name": "Board/", "sample_rate": 1000, "channels": channels}],
        "events": [{"folder_name": "MessageCenter/", "sample_rate": 1000, "channel_name": "Messages"}],
    }
    for number, (counts, first) in enumerate(zip(np.split(COUNTS.T, 2), (7000, 17240), strict=True)):
        recording = experiment / f"recording{number + 1}"
        (signal := recording / "continuous" / "Board").mkdir(parents=True)
        (notes := recording / "events" / "MessageCenter").mkdir(parents=True)
        (recording / "structure.oebin").write_text(json.dumps(structure))
        (recording / "sync_messages.txt").write_text(f"(since midnight Jan 1st 1970 UTC): {UNIX_S}000\n")
        (signal / "continuous.dat").write_bytes(counts.tobytes())
        np.save(signal / "sample_numbers.npy", first + np.arange(len(counts)))
        for name, value in {"sample_numbers": 18000, "timestamps": 18.0, "text": b"dose"}.items():
            np.save(notes / name, np.array([value])[:number])
    return folder / "session"


def neuralynx(folder):
    (session := folder / "session").mkdir()
    for number, counts in enumerate(COUNTS, 1):
        header = "######## Neuralynx Data File Header\n-FileType NCS\n-TimeCreated 2024/03/05 09:59:00\n"
        header += '-ApplicationName Pegasus "2.1.3"\n-AcquisitionSystem AcqSystem1 ATLAS\n-InputRange 16000\n'
        header += f"-AcqEntName CH{number}\n-ADChannel {number}\n-SamplingFrequency 1000\n-ADBitVolts 5e-7\n"
        records = np.zeros(8, neo.rawio.NeuralynxRawIO._ncs_dtype)
        records["timestamp"] = UNIX_S * 10**6 + np.array([0, 1, 2, 3, 20, 21, 22, 23]) * 512_000
        records["sample_rate"], records["nb_valid"], records["samples"] = 1000, 512, counts.reshape(8, -1)
        (session / f"CH{number}.ncs").write_bytes(header.encode().ljust(16384, b"\0") + records.tobytes())
    note = np.zeros(1, nev_dtype)
    note["timestamp"], note["event_string"] = (UNIX_S + 11) * 10**6, b"dose"
    (session / "Events.nev").write_bytes(bytes(16384) + note.tobytes())
    return session


def packed(layout, **values):
    record = np.zeros(1, layout)
    for name, value in values.items():
        record[name] = value
    return record.tobytes()


def plexon(folder):
    date = {"Year": 2024, "Month": 3, "Day": 5, "Hour": 10}
    sizes = {
        "NumEventChannels": 1,
        "NumSlowChannels": 2,
        "BitsPerSpikeSample": 12,
        "SlowMaxMagnitudeMV": 1024,
    }
    data = packed(plexonrawio.GlobalHeader, Version=106, ADFrequency=40000, **date, **sizes)
    data += packed(plexonrawio.EventChannelHeader, Name=b"dose", Channel=1)
    for number in (1, 2):
        gains = {"Gain": 1, "PreampGain": 1000}
        data += packed(
            plexonrawio.SlowChannelHeader, Name=f"CH{number}", Channel=number, ADFreq=1000, **gains
        )
    for first, stop, time_ms in ((0, 500, 0), (500, 2048, 500), (2048, 3000, 10240), (3000, 4096, 11192)):
        if first == 3000:
            data += struct.pack("<HHIHHHH", 4, 0, 11 * 40000, 1, 0, 0, 0)
        for number, counts in enumerate(COUNTS, 1):
            data += struct.pack("<HHIHHHH", 5, 0, time_ms * 40, number, 0, 1, stop - first)
            data += counts[first:stop].tobytes()
    (folder / "session.plx").write_bytes(data)
    return folder / "session.plx"


WRITERS = [open_ephys, open_ephys_binary, neuralynx, plexon]


@pytest.mark.parametrize("write", WRITERS)
def test_samples_pauses_start_and_notes(tmp_path, write):
    recording = formats.read(write(tmp_path))
    assert [(c.name, c.rate_hz, c.unit) for c in recording.channels] == [
        (f"CH{n}", 1000, "uV") for n in (1, 2)
    ]
    for channel, counts in zip(recording.channels, COUNTS, strict=True):
        for start, stop in ((0, 4096), (499, 501), (1024, 2048), (2000, 3100), (2048, 2049), (4095, 4096)):
            np.testing.assert_allclose(channel.read(start, stop), counts[start:stop] * 0.5, rtol=1e-6)
    assert tuple(Stretch(round(s.onset_s, 5), s.duration_s) for s in recording.stretches) == HALVES
    assert recording.start == START
    assert recording.annotations == (Annotation(11.0, 0.0, "dose 0" if write is plexon else "dose"),)


@pytest.mark.parametrize(
    ("write", "reader", "options"),
    [
        (open_ephys_binary, "OpenEphysBinaryRawIO", {}),
        (neuralynx, "NeuralynxRawIO", {"exclude_filenames": "Events.nev", "gap_tolerance_ms": 1}),
    ],
)
def test_values_are_neos(tmp_path, write, reader, options):
    path = write(tmp_path)
    peer = getattr(neo.rawio, reader)(str(path), **options)
    peer.parse_header()
    stored = np.concatenate([peer.get_analogsignal_chunk(0, segment, stream_index=0) for segment in (0, 1)])
    expected = peer.rescale_signal_raw_to_float(stored, stream_index=0).T
    np.testing.assert_allclose(
        [one.read(0, one.samples) for one in formats.read(path).channels], expected, 1e-6
    )


@pytest.mark.parametrize("write", WRITERS)
def test_a_file_that_was_cut_short_is_refused(tmp_path, write):
    path = write(tmp_path)
    signal = max(
        [path, *formats.sidecars(path)],
        key=lambda file: (file.is_file(), file.stat().st_size * (file.suffix != ".npy")),
    )
    signal.write_bytes(signal.read_bytes()[:-100])
    with pytest.raises(InputError, match="Copy or export the file again"):
        formats.read(path)


@pytest.mark.parametrize("write", WRITERS[:3])
def test_a_folder_is_one_recording_whose_hash_covers_only_its_own_files(tmp_path, write):
    path = write(tmp_path)
    assert [entry.name for entry in entries_of(str(tmp_path), formats.NO_HINTS)] == ["session"]
    assert [entry.name for entry in entries_of(str(path), formats.NO_HINTS)] == ["session"]
    before = content_hash(Entry("a", str(path)))
    copy = shutil.copytree(path, tmp_path / "renamed")
    (copy / "video.avi").write_bytes(b"1")
    assert content_hash(Entry("b", str(copy))) == before
    formats.sidecars(copy)[0].write_bytes(b"1")
    assert content_hash(Entry("b", str(copy))) != before


def test_neuroexplorers_fragments_are_stretches(tmp_path):
    about = {"type": 5, "name": b"CH1", "offset": 752, "n": 2, "WFrequency": 1000, "NPointsWave": 4096}
    data = packed(neuroexplorerrawio.GlobalHeader, version=104, freq=40000, nvar=1).ljust(544, b"\0")
    data += packed(neuroexplorerrawio.EntityHeader, ADtoMV=5e-4, **about).ljust(208, b"\0")
    (tmp_path / "a.nex").write_bytes(data + struct.pack("<4i", 0, 409600, 0, 2048) + COUNTS[0].tobytes())
    recording = formats.read(tmp_path / "a.nex")
    assert recording.stretches == HALVES
    np.testing.assert_allclose(recording.channels[0].read(0, 4096), COUNTS[0] * 0.5, 1e-6)


@pytest.mark.parametrize(("suffix", "rate_hz"), [(".dat", 20000), (".lfp", 1250), (".eeg", 1250)])
def test_neuroscopes_field_potentials_have_their_own_rate(tmp_path, suffix, rate_hz):
    stated = {
        "nBits": 16,
        "nChannels": 2,
        "samplingRate": 20000,
        "voltageRange": 32.768,
        "amplification": 1000,
    }
    (tmp_path / "a.xml").write_text(
        f"<parameters><acquisitionSystem>{''.join(f'<{k}>{v}</{k}>' for k, v in stated.items())}"
        "</acquisitionSystem><fieldPotentials><lfpSamplingRate>1250</lfpSamplingRate></fieldPotentials>"
        "<anatomicalDescription><channelGroups/></anatomicalDescription></parameters>"
    )
    (path := tmp_path / f"a{suffix}").write_bytes(COUNTS.T.tobytes())
    channel = formats.read(path).channels[1]
    assert (channel.rate_hz, formats.sidecars(path)) == (rate_hz, [tmp_path / "a.xml"])
    np.testing.assert_allclose(channel.read(0, 4096), COUNTS[1] * 0.5, 1e-6)


def test_neo_has_a_reader_of_each_name():
    names = {*files.FILES.values(), *files.STARTS.values(), *files.COMPANIONS, *files.FOLDERS}
    assert {f"{name}RawIO" for name in names} <= set(dir(neo.rawio))


def test_one_of_an_experiments_recordings_is_read_under_any_name(tmp_path):
    second = next(open_ephys_binary(tmp_path).rglob("recording2")).rename(tmp_path / "rat 3")
    np.testing.assert_array_equal(formats.read(second).channels[1].read(0, 9999), COUNTS[1, 2048:] * 0.5)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("a.pl2", "maker's own library"),
        ("a.smrx", "maker's own library"),
        ("100_CH1.continuous", "Name the folder"),
        *((f"a{suffix}", "not a readable") for suffix in (".abf", ".smr", ".rhd", ".trc", ".nex", ".edr")),
    ],
)
def test_what_cannot_be_read_is_named(tmp_path, name, message):
    (tmp_path / name).write_bytes(b"no recording")
    with pytest.raises(InputError, match=message):
        formats.read(tmp_path / name)


@pytest.mark.parametrize(
    ("name", "reader"),
    [
        ("File_axon_2.abf", "Axon"),
        ("File_axon_3.abf", "Axon"),
        ("intan/sampledata.rhd", "Intan"),
        ("neuralynx", "Neuralynx"),
        ("open-ephys/Record Node 101", "OpenEphys"),
        ("tremor_kinetic.smr", "Spike2"),
    ],
)
def test_real_files_have_neos_values_and_are_refused_when_cut_short(real_data, tmp_path, name, reader):
    path = real_data / "formats/rigs" / name
    ours = {channel.name: channel for channel in formats.read(path).channels}
    segments = getattr(neo.io, f"{reader}IO")(str(path)).read_block().segments
    for parts in zip(*(segment.analogsignals for segment in segments), strict=True):
        for column, own in enumerate(parts[0].array_annotations["channel_names"]):
            channel = ours.pop(own)
            expected = np.concatenate(
                [(one.rescale("uV") if channel.unit else one).magnitude for one in parts]
            )
            assert channel.rate_hz == pytest.approx(float(parts[0].sampling_rate))
            np.testing.assert_allclose(channel.read(0, channel.samples), expected[:, column], 1e-5, 1e-2)
    assert not ours
    if path.is_file():
        (tmp_path / path.name).write_bytes(path.read_bytes()[:-50_001])
        with pytest.raises(InputError, match="Copy or export the file again"):
            formats.read(tmp_path / path.name)


def test_intans_file_per_signal(real_data, tmp_path):
    whole = real_data / "formats/rigs/intan/sampledata.rhd"
    kinds = [channel.kind for channel in formats.read(whole).channels]
    (folder := tmp_path / "rat_240305_100000").mkdir()
    (folder / "info.rhd").write_bytes(whole.read_bytes()[: intanrawio.read_rhd(whole, "header-attached")[3]])
    np.arange(4096, dtype="<i4").tofile(folder / "time.dat")
    np.repeat(COUNTS[0], kinds.count("")).tofile(folder / "amplifier.dat")
    np.ones((4096, kinds.count("misc")), "<u2").tofile(folder / "auxiliary.dat")
    recording = formats.read(folder)
    assert (recording.start, recording.stretches) == (START, (Stretch(0.0, 4096 / 20000),))
    np.testing.assert_allclose(recording.channels[5].read(0, 4096), COUNTS[0] * 0.195, 1e-6)
    np.repeat(COUNTS[0, :99], kinds.count("")).tofile(folder / "amplifier.dat")
    with pytest.raises(InputError, match="not as long as time"):
        formats.read(folder)


def test_axons_tags_have_their_times_and_texts(real_data):
    notes = formats.read(real_data / "formats/rigs/File_axon_2.abf").annotations
    assert (len(notes), notes[0]) == (4, Annotation(26.765, 0.0, "Clampex start acquisition"))
