"""The formats that MNE, PyNWB and spec2nii read, and Persyst."""

import gc
import time
from datetime import timedelta

import h5py
import mne
import numpy as np
import pytest

from neurofold.data.manifests.entry import Entry
from neurofold.data.manifests.inputs import entries_of
from neurofold.data.manifests.read import read_manifest
from neurofold.data.manifests.sources import content_hash
from neurofold.errors import InputError
from neurofold.readers import limits
from neurofold.readers.eeg import mne_raw
from neurofold.readers.formats import read, sidecars
from neurofold.readers.recording import Annotation, Hints, Stretch
from neurofold.readers.roles import roles
from tests.readers import vendors
from tests.readers.files import SECRET, decay, samples_of, write, write_brainvision
from tests.readers.vendors import COUNTS, NAMES, START, as_raw

WRITERS = {
    "a_raw.fif": vendors.fif,
    "a.fif.gz": vendors.fif,
    "a.EEG": vendors.nihon,
    "a.lay": vendors.persyst,
    "a.data": vendors.nicolet,
    "a.GDF": vendors.gdf,
    "neuroscan.cnt": vendors.neuroscan,
    "ant.cnt": vendors.ant,
    "floats.raw": vendors.egi,
    "integers.RAW": lambda path: vendors.egi(path, integers=True),
    "a.mff": vendors.mff,
    "bci2000.dat": vendors.bci2000,
    "a.cdt": vendors.curry,
    "a.nwb": vendors.nwb,
}
NUMBERED = {"floats.raw", "integers.RAW", "a.mff"}
UNDATED = {"ant.cnt", "bci2000.dat"}


@pytest.fixture
def far_from_greenwich(monkeypatch):
    monkeypatch.setenv("TZ", "XXX-9")
    time.tzset()
    yield
    monkeypatch.undo()
    time.tzset()


@pytest.mark.parametrize("name", WRITERS)
def test_every_format_gives_the_same_microvolts(tmp_path, name, capsys, far_from_greenwich):
    recording = read(WRITERS[name](tmp_path / name))
    channels = recording.channels[:3]
    gc.collect()
    assert [c.name for c in channels] == (["E1", "E2", "E3"] if name in NUMBERED else NAMES)
    assert {(c.rate_hz, c.samples, c.unit, c.kind) for c in channels} == {(100, 400, "uV", "")}
    expected = COUNTS * (6400 / 65536 if name == "a.EEG" else 1)
    np.testing.assert_allclose(channels[1].read(190, 210), expected[1, 190:210], atol=0.01)
    np.testing.assert_allclose(samples_of(recording)[:3], expected, atol=0.01)
    assert recording.stretches == (Stretch(0, 4),)
    assert name in UNDATED or recording.start == START
    assert SECRET not in repr(recording) + "".join(capsys.readouterr())


@pytest.mark.parametrize("name", [name for name in WRITERS if name not in ("a.mff", "a.lay")])
def test_a_file_cut_short_is_refused_without_quoting_it(tmp_path, name):
    path = WRITERS[name](tmp_path / name)
    write(path, path.read_bytes()[:150])
    with pytest.raises(InputError) as error:
        samples_of(read(path))
    assert error.value.source == str(path)
    assert SECRET not in str(error.value)


def test_a_header_that_claims_terabytes_is_refused_at_once(tmp_path):
    with pytest.raises(InputError, match="not a readable"):
        read(vendors.nicolet(tmp_path / "a.data", samples=10**13))


@pytest.mark.parametrize(
    ("name", "writer"),
    [
        ("a.eeg", lambda path: vendors.nihon(path, [(200, "210413143000"), (200, "210413143012")])),
        ("a.lay", lambda path: vendors.persyst(path, "[SampleTimes]\n0=86395\n100=86396.01\n200=7\n")),
        ("a.mff", lambda path: vendors.mff(path, pause_s=10)),
        ("a.nwb", lambda p: vendors.nwb(p, [{"timestamps": np.r_[0:200, 1200:1400] / 100}])),
    ],
)
def test_a_pause_is_a_gap(tmp_path, name, writer):
    recording = read(writer(tmp_path / name))
    np.testing.assert_allclose(
        [(s.onset_s, s.duration_s) for s in recording.stretches], [(0, 2), (12, 2)], atol=0.011
    )
    scale = 6400 / 65536 if name == "a.eeg" else 1
    np.testing.assert_allclose(recording.channels[0].read(150, 390), COUNTS[0, 150:390] * scale, atol=0.01)
    marks = [(round(note.onset_s, 1), note.duration_s) for note in recording.annotations]
    assert marks == [(13, 0.5)] * (name in ("a.lay", "a.nwb"))


def test_persyst_agrees_with_mne(tmp_path):
    path = vendors.persyst(tmp_path / "a.lay")
    recording, peer = read(path), mne.io.read_raw_persyst(path, verbose="error")
    np.testing.assert_allclose(samples_of(recording), peer.get_data() * 1e6, atol=1e-4)
    assert recording.annotations == (Annotation(3, 0.5, peer.annotations.description[0]),)


def test_fif_keeps_its_types_marks_and_joins(tmp_path):
    raw = mne.concatenate_raws([as_raw(["seeg", "eeg", "eog"]) for _ in "ab"], verbose="error")
    raw.info["bads"] = ["FZ"]
    raw.annotations.append([5, 6], [0, 1], ["tumour boundary", "BAD_ACQ_SKIP"])
    recording = read(vendors.fif(tmp_path / "a.fif", raw.crop(1), buffer_size_sec=1))
    assert [(c.kind, c.bad) for c in recording.channels] == [("seeg", False), ("eeg", True), ("eog", False)]
    assert recording.stretches == (Stretch(0, 3), Stretch(3, 2), Stretch(6, 1))
    assert recording.annotations == (Annotation(4, 0, "tumour boundary"),)
    assert recording.start == START + timedelta(seconds=1)
    np.testing.assert_allclose(samples_of(recording), COUNTS[:, np.r_[100:400, 0:200, 300:400]], atol=0.01)


def test_epochs_in_fif_are_stretches(tmp_path):
    mne.make_fixed_length_epochs(as_raw(), 2, verbose="error").save(tmp_path / "a-epo.fif", verbose="error")
    recording = read(tmp_path / "a-epo.fif")
    assert recording.stretches == (Stretch(0, 2), Stretch(2, 2))
    np.testing.assert_allclose(samples_of(recording), COUNTS, atol=0.01)


def test_a_large_file_is_read_in_blocks_and_not_kept(tmp_path, monkeypatch):
    monkeypatch.setattr(mne_raw, "MAX_KEPT_BYTES", 0)
    monkeypatch.setattr(mne_raw, "BLOCK_BYTES", 24 * 70)
    path = vendors.nicolet(tmp_path / "a.data")
    channel = read(path).channels[2]
    np.testing.assert_allclose(channel.read(65, 281), COUNTS[2, 65:281], atol=0.01)
    write(path, bytes(2400))
    assert not channel.read(65, 281).any()


@pytest.mark.parametrize("naming", ["neuromag", "bids"])
def test_a_split_fif_is_one_recording(tmp_path, naming):
    counts = np.tile(COUNTS, 300)
    options = {"split_size": "2MB", "split_naming": naming, "buffer_size_sec": 100}
    vendors.fif(tmp_path / "a_eeg.fif", as_raw(counts=counts), **options)
    [entry] = entries_of(str(tmp_path), Hints())
    np.testing.assert_allclose(samples_of(read(tmp_path / entry.name)), counts, atol=0.01)
    sidecars(tmp_path / entry.name)[-1].unlink()
    with pytest.raises(InputError, match="continues in a file that is missing"):
        read(tmp_path / entry.name)


def test_gdf_keeps_each_unit_and_rate(tmp_path):
    channels = read(vendors.gdf(tmp_path / "a.gdf", ("µV", "mV", ""), (100, 50, 100))).channels
    assert [(c.unit, c.rate_hz) for c in channels] == [("uV", 100), ("uV", 50), ("", 100)]
    for channel, expected in zip(channels, (COUNTS[0], 1000 * COUNTS[1, :200], COUNTS[2]), strict=True):
        np.testing.assert_allclose(channel.read(0, 400), expected, rtol=1e-5, atol=0.01)


def test_mff_keeps_the_units_of_its_other_sensors(tmp_path):
    path = vendors.mff(tmp_path / "a.mff", sensors={"ECG": "uV", "EMG": "mV", "SpO2": "%"})
    channels = read(path).channels[-3:]
    assert [channel.unit for channel in channels] == ["uV", "uV", "%"]
    for channel, counts, scale in zip(channels, vendors.COUNTS, (1, 1000, 1), strict=True):
        np.testing.assert_allclose(channel.read(0, 400), scale * counts, rtol=1e-5)


def test_eximia_is_in_microvolts(tmp_path):
    channel = read(write(tmp_path / "a.nxe", np.full((9, 64), 1000, "<i2").tobytes())).channels[4]
    np.testing.assert_allclose(channel.read(0, 9), 1000 * 5000 / 65535, rtol=1e-5)


def test_nwb_that_is_unclear_or_leads_elsewhere(tmp_path):
    path = vendors.nwb(tmp_path / "a.nwb", [{"rate": 100.0}, {"rate": 200.0}])
    with pytest.raises(InputError, match="2 series from the same electrodes"):
        read(path)
    with h5py.File(path, "a") as file:
        file["acquisition/s2"] = h5py.ExternalLink("b.nwb", "/acquisition/s0")
    with pytest.raises(InputError, match="other files"):
        read(path)


@pytest.mark.parametrize(
    ("name", "start", "extra"),
    [
        ("a.nwb", b"x", "nwb"),
        ("P01234.7", b"x", "spec2nii"),
        ("meas.dat", b"\0\1\0\0\4\0\0\0Config\0".ljust(64), "spec2nii"),
        ("a.cnt", b"RIFF", "eeg-vendors"),
        ("a.cdt", b"x", "eeg-vendors"),
        ("a.nedf", b"x", "eeg-vendors"),
    ],
)
def test_a_missing_extra_names_itself(tmp_path, monkeypatch, name, start, extra):
    monkeypatch.setattr(limits, "find_spec", lambda name: None)
    with pytest.raises(InputError, match=rf"neurofold\[{extra}\]"):
        read(write(tmp_path / name, start))


def test_spec2nii_converts_a_scan_that_is_a_folder(tmp_path):
    folder = vendors.varian(tmp_path / "a.fid", decay())
    spectra = read(folder)
    assert spectra.ppm[np.abs(spectra.values[0]).argmax()] == pytest.approx(2.01, abs=0.01)
    assert [entry.name for entry in entries_of(str(tmp_path), Hints())] == ["a.fid"]


def test_what_spec2nii_cannot_convert_is_refused(tmp_path):
    with pytest.raises(InputError, match="could not convert it as a GE P-file"):
        read(write(tmp_path / "P01234.7", SECRET * 99))


@pytest.mark.parametrize(
    ("name", "part"),
    [
        ("a.EEG", "a.21e"),
        ("a.lay", "a.dat"),
        ("a.data", "a.head"),
        ("a.mff", "a.mff/signal1.bin"),
        ("a.cdt", "a.cdt.dpa"),
    ],
)
def test_companions_count_in_the_hash_and_names_do_not(tmp_path, name, part):
    def hashed(folder):
        return content_hash(Entry(name, str(tmp_path / folder / name)))

    WRITERS[name](tmp_path / "one" / name)
    before = hashed("one")
    (tmp_path / "one").rename(tmp_path / "two")
    assert hashed("two") == before
    write(tmp_path / "two" / part, (tmp_path / "two" / part).read_bytes() + b"\n")
    assert hashed("two") != before


def test_a_folder_and_bids_may_hold_any_format(tmp_path):
    writers = {"EEG": vendors.nihon, "lay": vendors.persyst, "data": vendors.nicolet, "mff": vendors.mff}
    writers |= {"raw": vendors.egi, "dat": vendors.bci2000, "vhdr": lambda p: write_brainvision(p, COUNTS)}
    names = [f"sub-{n}/eeg/sub-{n}_task-a_eeg.{suffix}" for n, suffix in enumerate(writers)]
    for name, writer in zip(names, writers.values(), strict=True):
        writer(tmp_path / name)
        write((tmp_path / name).with_suffix(".json"), "{}")
    assert [entry.name for entry in read_manifest(str(tmp_path)).entries] == names
    for name in names:
        assert [entry.location for entry in entries_of(str((tmp_path / name).parent), Hints())] == [
            str(tmp_path / name)
        ]
    assert [entry.location for entry in entries_of(str(tmp_path / names[3]), Hints())] == [
        str(tmp_path / names[3])
    ]


def test_a_shared_suffix_is_told_by_content(tmp_path):
    vendors.persyst(tmp_path / "a.lay")
    with pytest.raises(InputError, match=r"Name its \.lay"):
        read(tmp_path / "a.dat")
    with pytest.raises(InputError, match="none of the known formats"):
        read(write(tmp_path / "b.dat", bytes(99)))
    assert samples_of(read(write(tmp_path / "c.dat", "1.5\n-2\n"), Hints(100))).tolist() == [[1.5, -2]]


@pytest.mark.parametrize(("unit", "scale"), [(b"uV", 1), (b"mV", 1000), (b"", 1)])
def test_mef_keeps_its_unit_and_its_pauses(tmp_path, unit, scale):
    pytest.importorskip("pymef")
    recording = read(vendors.mef(tmp_path / "a.mefd", 10, unit))
    assert (recording.stretches, recording.start) == ((Stretch(0, 2), Stretch(12, 2)), START)
    for channel in recording.channels:
        assert channel.unit == "uV" * bool(unit)
        expected = scale * COUNTS[NAMES.index(channel.name), 150:390]
        np.testing.assert_allclose(channel.read(150, 390), expected, rtol=1e-5)


def test_brainvision_with_a_hidden_channel_agrees_with_mne(tmp_path):
    path = write_brainvision(tmp_path / "a.vhdr", COUNTS).rename(tmp_path / "a.ahdr")
    write(tmp_path / "a.eeg", (2 * np.vstack([COUNTS, np.ones(400)]).T).astype("<f4").tobytes())
    peer = mne.io.read_raw_brainvision(path, verbose="error")
    np.testing.assert_allclose(samples_of(read(path)), peer.get_data() * 1e6, atol=1e-3)


def judged(recording):
    return [role.reason or role.fault or role.site for role in roles(recording.channels)]


def test_types_and_marks_in_fif_and_in_memory_reach_the_judgement(tmp_path):
    raw = as_raw(["seeg", "eeg", "ecg"])
    raw.info["bads"] = ["FZ"]
    expected = ["contact", "marked as bad", "declared as ECG"]
    assert judged(read(vendors.fif(tmp_path / "a.fif", raw))) == expected
    assert judged(mne_raw.from_raw(raw, Hints())) == expected


def test_a_misc_channel_that_a_sidecar_calls_eeg_is_not_left_in_volts(tmp_path):
    path = vendors.fif(tmp_path / "a.fif", as_raw(["eeg", "eeg", "misc"]))
    assert read(path).channels[2].unit == ""
    write(tmp_path / "a_channels.tsv", "name\ttype\tunits\nCZ\tEEG\tV\n")
    np.testing.assert_allclose(samples_of(read(path)), COUNTS, atol=0.01)


@pytest.mark.parametrize(
    "columns",
    [
        {"type": ["SEEG", "tetrode", "EMG"], "bad": [False, True, False]},
        {"electrode_type": ["depth", "", ""], "good": [1, 0, 1], "location": ["ACC", "LOC", "neck EMG"]},
    ],
)
def test_types_and_marks_in_nwb_reach_the_judgement(tmp_path, columns):
    recording = read(vendors.nwb(tmp_path / "a.nwb", columns=columns))
    assert judged(recording) == ["contact", "marked as bad", "declared as EMG"]


def test_a_rate_in_the_json_sidecars_of_bids_is_inherited(tmp_path):
    write(tmp_path / "task-a_eeg.json", '{"SamplingFrequency": 100}')
    write(tmp_path / "task-b_eeg.json", '{"SamplingFrequency": 300}')
    own = write(tmp_path / "sub-1/eeg/sub-1_task-a_eeg.json", '{"PowerLineFrequency": 50}')
    np.save(path := own.with_suffix(".npy"), COUNTS)
    assert read(path).channels[0].rate_hz == 100
    assert sidecars(path) == [tmp_path / "task-a_eeg.json", own]
    write(own, '{"SamplingFrequency": 200}')
    assert read(path).channels[0].rate_hz == 200
    with pytest.raises(InputError, match="sidecar gives 200 Hz"):
        read(path, Hints(100))
