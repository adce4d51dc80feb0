"""Text, arrays, BrainVision and EEGLAB."""

import gzip
from datetime import datetime

import mne
import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from neurofold.errors import InputError
from neurofold.readers.formats import is_recording, read
from neurofold.readers.recording import Annotation, Hints, Stretch
from tests.readers.files import samples_of, signal, write, write_brainvision, write_eeglab, write_mat73

VALUES = signal(2, 200)
FRAME = pd.DataFrame(VALUES.T, columns=["Fp1", "Fp2"])
CSV = FRAME.to_csv(index=False)
TIME_S = np.arange(200) / 100
RATE = Hints(rate_hz=100)
NAMED = {
    "plain": CSV,
    "tabs": CSV.replace(",", "\t"),
    "spaces": CSV.replace(",", "   "),
    "decimal commas": CSV.replace(",", ";").replace(".", ","),
    "spaces and decimal commas": CSV.replace(",", " ").replace(".", ","),
    "preamble": "% exported\nPatient 12\nrate,100\n\n" + CSV,
    "header as a comment": "# sample data\n# " + CSV.replace(",", " "),
    "index": FRAME.to_csv(),
    "time": FRAME.assign(Time=TIME_S)[["Time", "Fp1", "Fp2"]].to_csv(index=False),
    "time last": FRAME.assign(timestamp=TIME_S).to_csv(index=False),
    "clock": FRAME.set_index(pd.date_range("2021-04-03", periods=200, freq="10ms")).to_csv(),
    "markers": FRAME.assign(note=[""] * 199 + ["blink"]).to_csv(index=False),
    "row names of R": "Fp1 Fp2\n" + FRAME.to_csv(header=False, sep=" "),
}
UNNAMED = {
    "padded": "".join(f"{a:14.6f},{b:14.6f}\r\n" for a, b in VALUES.T),
    "rounded time": FRAME.set_index(np.round(np.arange(200) / 100.3, 3)).to_csv(header=False),
    "wrapping counter": FRAME.set_index(np.arange(200) % 128).to_csv(header=False),
    "numbered by pandas": pd.DataFrame(VALUES.T).to_csv(),
    "a row per channel": FRAME.T.to_csv(header=False, index=False),
}


@pytest.mark.parametrize("form", [*NAMED, *UNNAMED])
def test_text_in_any_form_gives_the_same_channels(tmp_path, form):
    recording = read(write(tmp_path / "a.TXT", (NAMED | UNNAMED)[form]), RATE)
    assert [c.name for c in recording.channels] == (["Fp1", "Fp2"] if form in NAMED else ["ch1", "ch2"])
    assert {c.unit for c in recording.channels} == {""}
    np.testing.assert_allclose(samples_of(recording), VALUES, atol=1e-5)


def test_gzip_and_xlsx(tmp_path):
    FRAME.to_excel(tmp_path / "a.xlsx", index=False)
    for path in (tmp_path / "a.xlsx", write(tmp_path / "a.csv.gz", gzip.compress(CSV.encode()))):
        np.testing.assert_allclose(samples_of(read(path, RATE)), VALUES, atol=1e-5)


@pytest.mark.parametrize("header", ["Time (ms),Cz [mV]", "time,Cz\nms,mV"])
def test_a_header_may_state_the_rate_and_the_unit(tmp_path, header):
    path = write(tmp_path / "a.csv", f"{header}\n0,0.5\n4,\n8,-0.25\n")
    [channel] = read(path).channels
    assert (channel.name, channel.rate_hz, channel.unit) == ("Cz", 250, "uV")
    np.testing.assert_array_equal(channel.read(0, 3), [500, np.nan, -250])
    with pytest.raises(InputError, match="gives 250 Hz"):
        read(path, RATE)


def test_a_header_settles_a_lone_column_of_decimal_commas(tmp_path):
    assert samples_of(read(write(tmp_path / "a.txt", "Cz\n1,5\n-2,25\n"), RATE)).tolist() == [[1.5, -2.25]]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1,5\n-2,25\n3,5\n", "decimal comma, or two channels"),
        ("a,b\n1.5,oops\n2.5,3.5\n1.0,2.0\n", "line 2: 'oops'"),
        ("1.5\n2.5\noops\n3.5\n", "line 3: 'oops'"),
        ("1.5 2.5\n1.5 2.5\n3.5\n1.5 2.5\n", "line 3 has 1 values"),
        ("time_s,Cz\n0,1\n0.02,5\n0.04,1\n9,4\n", "gives 50 Hz"),
        ("path,rate\na.txt,100\n", "manifest"),
        ("hello\n", "no row of numbers"),
    ],
)
def test_unclear_text_is_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read(write(tmp_path / "a.csv", text), RATE)


@pytest.mark.parametrize(
    ("hints", "cause"),
    [(Hints(), "sampling rate"), (Hints(-1), "not possible"), (Hints(100, "kg"), "not a voltage")],
)
def test_missing_or_impossible_hints(tmp_path, hints, cause):
    with pytest.raises(InputError, match=cause):
        read(write(tmp_path / "a.csv", CSV), hints)


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("array", [VALUES, VALUES.T, VALUES.astype(">f8")[None], np.vstack([TIME_S, VALUES])])
def test_npy_in_any_orientation(tmp_path, array, order):
    np.save(tmp_path / "a.npy", np.array(array, order=order))
    recording = read(tmp_path / "a.npy", RATE)
    np.testing.assert_array_equal(samples_of(recording), VALUES)
    np.testing.assert_array_equal(recording.channels[1].read(50, 60), VALUES[1, 50:60])


@pytest.mark.parametrize("array", [np.array([{}, {}]), np.zeros((2, 3, 4)), np.zeros(9, complex)])
def test_npy_that_is_no_signal(tmp_path, array):
    np.save(tmp_path / "a.npy", array)
    with pytest.raises(InputError, match="real numbers"):
        read(tmp_path / "a.npy", RATE)


@pytest.mark.parametrize("save", [savemat, lambda p, v: savemat(p, v, do_compression=True), write_mat73])
def test_matlab_versions(tmp_path, save):
    path = tmp_path / "a.mat"
    save(path, {"segment": {"samples_uv": VALUES, "Fs": 250.0, "channels": ["Cz", "Pz"], "t": TIME_S}})
    recording = read(path)
    assert [(c.name, c.rate_hz) for c in recording.channels] == [("Cz", 250), ("Pz", 250)]
    np.testing.assert_array_equal(samples_of(recording), VALUES)
    save(path, {"anything": VALUES.T})
    np.testing.assert_array_equal(samples_of(read(path, RATE)), VALUES)
    save(path, {"before": VALUES, "after": VALUES})
    with pytest.raises(InputError, match="2 matrices"):
        read(path, RATE)


@pytest.mark.parametrize("vectorized", [False, True])
def test_brainvision_agrees_with_mne(tmp_path, vectorized):
    path = write_brainvision(tmp_path / "a.vhdr", VALUES, vectorized)
    recording, peer = read(path), mne.io.read_raw_brainvision(path, verbose="error")
    np.testing.assert_allclose(samples_of(recording), peer.get_data() * 1e6, atol=1e-4)
    assert recording.annotations == (Annotation(peer.annotations.onset[-1], 0.01, "Stimulus/S  1"),)
    assert recording.start == datetime(2021, 4, 3, 14, 30)


def test_a_pause_in_brainvision_is_a_gap(tmp_path):
    markers = ["New Segment,,101,1,0,20210403143010000000", "Comment,spike,151,0,0"]
    recording = read(write_brainvision(tmp_path / "a.vhdr", VALUES, markers=markers))
    assert recording.stretches == (Stretch(0, 1), Stretch(10, 1))
    assert recording.annotations[0].onset_s == 10.5


def test_brainvision_renamed_or_incomplete(tmp_path):
    write_brainvision(tmp_path / "old.vhdr", VALUES)
    for path in list(tmp_path.iterdir()):
        path.rename(path.with_stem("new"))
    np.testing.assert_array_equal(samples_of(read(tmp_path / "new.vhdr")), VALUES)
    with pytest.raises(InputError, match=r"Name its \.vhdr"):
        read(tmp_path / "new.eeg")
    (tmp_path / "new.eeg").unlink()
    with pytest.raises(InputError, match=r"new\.eeg is missing"):
        read(tmp_path / "new.vhdr")


@pytest.mark.parametrize(("fdt", "nested"), [(False, True), (True, False)])
def test_eeglab_agrees_with_mne(tmp_path, fdt, nested):
    path = write_eeglab(tmp_path / "a.set", VALUES, fdt, nested)
    recording, peer = read(path), mne.io.read_raw_eeglab(path, verbose="error")
    np.testing.assert_allclose(samples_of(recording), peer.get_data() * 1e6, atol=1e-4)
    assert [(c.name, c.unit) for c in recording.channels] == [(name, "uV") for name in peer.ch_names]
    assert recording.annotations == (Annotation(peer.annotations.onset[0], 0, "spike"),)


def test_an_eeglab_boundary_is_a_gap(tmp_path):
    events = [("boundary", 100.5, 300.0), ("spike", 151.0, 0.0)]
    recording = read(write_eeglab(tmp_path / "a.set", VALUES, events=events))
    assert recording.stretches == (Stretch(0, 1), Stretch(4, 1))
    assert recording.annotations[0].onset_s == 4.5


def test_eeglab_as_hdf5(tmp_path):
    sizes = {"nbchan": 2, "pnts": 200, "srate": 100}
    recording = read(
        write_mat73(tmp_path / "a.set", {"data": VALUES, "chanlocs": {"labels": ["Cz", "Pz"]}, **sizes})
    )
    assert [channel.name for channel in recording.channels] == ["Cz", "Pz"]
    np.testing.assert_array_equal(samples_of(recording), VALUES)


def test_sidecars_are_not_recordings():
    assert all(map(is_recording, ["a.EDF", "b/a.vhdr", "a.csv.gz", "a.nii.gz", "a.SDAT", "N001.TXT"]))
    assert not any(
        map(is_recording, ["a.eeg", "a.vmrk", "a.SPAR", "a.fdt", "b/._a.edf", "manifest.csv", "a.pdf"])
    )
