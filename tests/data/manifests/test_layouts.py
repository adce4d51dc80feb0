import numpy as np
import pytest
from scipy.io import savemat

from neurofold.data.manifests.read import read_manifest
from neurofold.data.manifests.sources import content_hash, open_entry
from neurofold.errors import InputError
from neurofold.readers.recording import Hints
from tests.readers.files import edf_bytes, patched, samples_of, signal, write


def folder_of(root, *names):
    for name in names:
        write(root / name, "text")
    return str(root)


def test_tuh_abnormal_old_and_new(tmp_path):
    session = "v2.0.0/edf/train/abnormal/01_tcp_ar/000/00000021/s004_2013_08_15/00000021_s004"
    write(tmp_path / f"{session}.txt", "IMPRESSION:\r\nslowing \xb5".encode("cp1252"))
    folder_of(tmp_path, f"{session}_t000.edf", "v3.0.1/edf/eval/normal/01_tcp_ar/aaaaaaav_s001_t002.edf")
    old, new = read_manifest(str(tmp_path)).entries
    assert (old.subject, old.label, old.split) == ("00000021", "abnormal", "train")
    assert old.columns == {"report": "IMPRESSION:\nslowing µ"}
    assert (new.subject, new.label, new.split, new.columns) == ("aaaaaaav", "normal", "test", {})
    assert read_manifest(str(tmp_path / "v3.0.1/edf/eval")).entries[0].split == "test"


def test_bonn_as_unpacked(tmp_path):
    folder = folder_of(tmp_path, "Z/Z001.txt", "N/N001.TXT", "__MACOSX/Z/._Z001.txt", "Z/Z001 copy.txt")
    manifest = read_manifest(folder)
    assert [(e.name, e.label, e.hints.rate_hz) for e in manifest.entries] == [
        ("N/N001.TXT", "N", 173.61),
        ("Z/Z001.txt", "Z", 173.61),
    ]
    assert "Z001 copy.txt" in manifest.notices[0].message
    with pytest.raises(InputError, match="given as 256 Hz"):
        read_manifest(folder, hints=Hints(256))


def test_a_labs_own_numbered_files_are_not_bonn(tmp_path):
    with pytest.raises(InputError, match="no manifest"):
        read_manifest(folder_of(tmp_path, "S001.txt", "S002.txt"))


def test_bern_barcelona_as_unpacked(tmp_path):
    folder = folder_of(tmp_path, "Data_F_Ind_1_750/Data_F_Ind0001.txt", "Data_N_Ind0001.txt")
    assert [(e.label, e.hints.rate_hz) for e in read_manifest(folder).entries] == [
        ("focal", 512),
        ("non-focal", 512),
    ]


def test_bids(tmp_path):
    stem = "sub-01/ses-a/eeg/sub-01_ses-a_task-rest"
    write(
        tmp_path / "participants.tsv", "participant_id\tage\tGroup\nsub-01\tn/a\tepilepsy\nsub-02\t30\tn/a\n"
    )
    write(tmp_path / f"{stem}_run-1_eeg.edf", patched(edf_bytes(), 448, b""))
    channels = write(tmp_path / f"{stem}_channels.tsv", "name\ttype\tunits\nFp1\tEEG\tmV\nFp2\tEEG\tV\n")
    others = [f"sub-0{n}/ieeg/sub-0{n}_task-rest_ieeg.vhdr" for n in (2, 3)]
    manifest = read_manifest(
        folder_of(tmp_path, f"{stem}_run-1_events.tsv", *others, f"derivatives/{others[0]}")
    )
    assert [(e.subject, e.label) for e in manifest.entries] == [
        ("sub-01", "epilepsy"),
        ("sub-02", None),
        ("sub-03", None),
    ]
    assert {notice.code for notice in manifest.notices} == {"label-column", "unlisted-subjects"}
    entry = manifest.entries[0]
    assert entry.columns == {
        "age": "",
        "session": "a",
        "task": "rest",
        "run": "1",
        "events": f"{stem}_run-1_events.tsv",
    }
    with open_entry(entry) as recording:
        # The first channel has no unit of its own; the second states microvolts.
        np.testing.assert_allclose(samples_of(recording) / [[1000], [1]], signal(), atol=0.01)
    before = content_hash(entry)
    write(channels, channels.read_text().replace("mV", "uV"))
    assert content_hash(entry) != before


def test_the_frankfurt_table_without_label_2_or_repeats(tmp_path):
    table = np.column_stack([[5, 5, 6, 7], [1, 1, 2, 0], signal(4, 288)]).astype(float)
    savemat(tmp_path / "a.mat", {"DATA": table[[0, 1, 0, 2, 3]]})
    manifest = read_manifest(str(tmp_path / "a.mat"))
    assert [(e.subject, e.label, e.rows) for e in manifest.entries] == [
        ("P005", "tumor", (0, 1)),
        ("P007", "non-tumor", (4,)),
    ]
    with open_entry(manifest.entries[1]) as spectra:
        np.testing.assert_array_equal(spectra.values, table[3:, 2:])


def test_the_tables_of_bids_are_joined_to_their_recordings(tmp_path):
    names = [f"sub-0{n}/ses-a/eeg/sub-0{n}_ses-a_eeg.edf" for n in (1, 2)]
    write(tmp_path / "participants.tsv", "participant_id\tgroup\n1\ta\n2\tb\n")
    write(tmp_path / "sub-01/sub-01_sessions.tsv", "session_id\tdrug\tacq_time\nses-a\tnone\t1921-03-01\n")
    scans = "filename\tacq_time\neeg/sub-01_ses-a_eeg.edf\t1921-03-07T10:00:00\n"
    write(tmp_path / "sub-01/ses-a/sub-01_ses-a_scans.tsv", scans)
    first, second = read_manifest(folder_of(tmp_path, *names)).entries
    assert (first.label, str(first.start), first.columns["drug"]) == ("a", "1921-03-07 10:00:00", "none")
    assert (second.label, second.start) == ("b", None)
    # Beside sub-01, a row for 1 may as well be that of sub-001.
    entries = read_manifest(folder_of(tmp_path, "sub-001/eeg/sub-001_eeg.edf")).entries
    assert [entry.label for entry in entries] == [None, None, "b"]
