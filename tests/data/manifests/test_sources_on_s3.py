"""Entries on a real S3 server."""

import os

import boto3
import numpy as np
import pytest
import s3fs

from infra.stack.processes import Processes
from infra.stack.services import find_program, start_s3
from neurofold.data.manifests.entry import Entry
from neurofold.data.manifests.inputs import entries_of
from neurofold.data.manifests.read import read_manifest
from neurofold.data.manifests.sources import content_hash, open_entry
from neurofold.errors import InputError
from neurofold.readers.recording import Hints
from tests.readers import vendors
from tests.readers.files import (
    edf_bytes,
    samples_of,
    signal,
    spectra_csv,
    write,
    write_brainvision,
    write_eeglab,
)
from tests.readers.rigs.test_neo_files import COUNTS, neuralynx, open_ephys_binary

BUCKET = "cohorts"


@pytest.fixture(scope="module")
def s3(tmp_path_factory):
    if not find_program("weed"):
        pytest.skip("SeaweedFS is not installed")
    processes = Processes(folder := tmp_path_factory.mktemp("s3"))
    try:
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("AWS_EC2_METADATA_DISABLED", "true")
            for name, value in start_s3(processes, folder, dict(os.environ)).items():
                patch.setenv(name, value)
            s3fs.S3FileSystem.clear_instance_cache()
            client = boto3.Session().client("s3")
            client.create_bucket(Bucket=BUCKET)
            yield client
    finally:
        s3fs.S3FileSystem.clear_instance_cache()
        processes.stop(grace_s=0)  # SeaweedFS would take seconds to save what is thrown away.


def upload(s3, folder):
    for path in filter(lambda path: path.is_file(), folder.rglob("*")):
        s3.put_object(Bucket=BUCKET, Key=path.relative_to(folder.parent).as_posix(), Body=path.read_bytes())
    return f"s3://{BUCKET}/{folder.name}/"


def test_a_cohort_is_the_same_here_and_on_s3(s3, tmp_path):
    write(tmp_path / "rec/é #1.edf", edf_bytes())
    write_brainvision(tmp_path / "b.vhdr", signal())
    write(tmp_path / "manifest.csv", "path\nrec\\é #1.edf\nb.vhdr\n")
    remote = read_manifest(upload(s3, tmp_path)).entries
    for here, there in zip(read_manifest(str(tmp_path)).entries, remote, strict=True):
        assert (here.name, content_hash(here)) == (there.name, content_hash(there))
        with open_entry(there) as recording:
            np.testing.assert_allclose(samples_of(recording), signal(), atol=0.01)


def test_rigs_folders_are_the_same_here_and_on_s3(s3, tmp_path):
    for writer in (open_ephys_binary, neuralynx):
        (tmp_path / writer.__name__).mkdir()
        writer(tmp_path / writer.__name__)
    remote = entries_of(upload(s3, tmp_path), Hints())
    assert [entry.name for entry in remote] == ["neuralynx/session", "open_ephys_binary/session"]
    for here, there in zip(entries_of(str(tmp_path), Hints()), remote, strict=True):
        assert content_hash(here) == content_hash(there)
        with open_entry(there) as recording:
            np.testing.assert_allclose(samples_of(recording), COUNTS * 0.5, atol=0.01)


def test_an_upload_in_parts_has_the_same_hash(s3, tmp_path):
    place = {"Bucket": BUCKET, "Key": "parts.edf"}
    place["UploadId"] = s3.create_multipart_upload(**place)["UploadId"]
    part = {"ETag": s3.upload_part(**place, PartNumber=1, Body=edf_bytes())["ETag"], "PartNumber": 1}
    assert "-" in s3.complete_multipart_upload(**place, MultipartUpload={"Parts": [part]})["ETag"]
    local = Entry("a", str(write(tmp_path / "a.edf", edf_bytes())))
    assert content_hash(Entry("a", f"s3://{BUCKET}/parts.edf")) == content_hash(local)


def test_a_replaced_table_is_noticed(s3, tmp_path):
    hashes = set()
    for seed in (0, 1):
        write(tmp_path / "s.csv", spectra_csv([("a", "x", seed)]))
        hashes.add(content_hash(read_manifest(upload(s3, tmp_path) + "s.csv").entries[0]))
    assert len(hashes) == 2


def test_a_layout_and_errors_that_name_the_url(s3, tmp_path):
    write(tmp_path / "edf/train/normal/01_tcp_ar/aaaaaaav_s001_t000.edf", "not EDF")
    [entry] = read_manifest(url := upload(s3, tmp_path)).entries
    with pytest.raises(InputError, match="EDF or BDF header") as error, open_entry(entry):
        pass
    assert error.value.source == entry.location == url + entry.name
    with pytest.raises(InputError, match=r"absent\.edf: the file does not exist"):
        content_hash(Entry("a", url + "absent.edf"))


def test_what_a_bids_recording_inherits_is_fetched(s3, tmp_path):
    vendors.fif(write(tmp_path / "sub-1/eeg/sub-1_task-a_eeg.fif", b""), overwrite=True)
    np.save(write(tmp_path / "sub-2/eeg/sub-2_task-a_eeg.npy", b""), signal(1))
    write(tmp_path / "task-a_eeg.json", '{"SamplingFrequency": 100}')
    write(tmp_path / "task-a_channels.tsv", "name\ttype\tunits\nFP1\tEOG\tV\nch1\tEOG\tmV\n")
    entries = read_manifest(upload(s3, tmp_path)).entries
    assert len(entries) == 2
    for entry in entries:
        with open_entry(entry) as copy:
            assert [(c.rate_hz, c.kind, c.unit) for c in copy.channels[:1]] == [(100, "eog", "uV")]


def test_folders_and_companions_are_fetched(s3, tmp_path):
    vendors.mff(tmp_path / "a.mff")
    vendors.nihon(tmp_path / "b.EEG")
    vendors.persyst(tmp_path / "c.lay")
    write_eeglab(tmp_path / "old.set", signal(), fdt=True).rename(tmp_path / "d.set")
    local, remote = (entries_of(folder, Hints()) for folder in (str(tmp_path), upload(s3, tmp_path)))
    assert [entry.name for entry in remote] == ["a.mff", "b.EEG", "c.lay", "d.set"]
    for here, there in zip(local, remote, strict=True):
        assert content_hash(here) == content_hash(there)
        with open_entry(here) as original, open_entry(there) as copy:
            assert copy == original
            np.testing.assert_array_equal(samples_of(copy), samples_of(original))
