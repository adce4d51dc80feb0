"""What a BIDS cohort on S3 costs in listings, on a real server."""

import pytest
import s3fs

from neurofold.readers.bids import inherited
from neurofold.readers.formats import sidecars
from neurofold.storage.locations import as_path
from tests.data.manifests.test_sources_on_s3 import BUCKET

INHERITED = ["eeg.json", "task-a_eeg.json", "sub-018_channels.tsv"]
OTHERS = ["acq-b_eeg.json", "sub-001_channels.tsv", "sub-0181_channels.tsv", "task-b_eeg.json"]


@pytest.fixture
def listed(meter, monkeypatch):
    """The number of keys in the answer to each listing."""
    counts, call = [], s3fs.S3FileSystem._call_s3

    async def counting(self, method, *arguments, **query):
        answer = await call(self, method, *arguments, **query)
        if method == "list_objects_v2":
            counts.append(len(answer.get("Contents", [])) + len(answer.get("CommonPrefixes", [])))
        return answer

    monkeypatch.setattr(s3fs.S3FileSystem, "_call_s3", counting)
    monkeypatch.setattr(s3fs.S3FileSystem, "call_s3", s3fs.core.sync_wrapper(counting))
    return counts


@pytest.mark.parametrize("layout", ["{0}/eeg/{0}_task-a_eeg.npy", "{0}_task-a_eeg.npy"])
def test_a_recording_costs_the_same_in_a_larger_cohort(s3, meter, listed, layout):
    root, costs = f"bids-{len(layout)}", []
    recording = as_path(f"s3://{BUCKET}/{root}/{layout.format('sub-018')}")
    for name in INHERITED + OTHERS:
        s3.put_object(Bucket=BUCKET, Key=f"{root}/{name}", Body=b"{}")
    for added in (range(20), range(20, 80)):
        for number in added:
            s3.put_object(Bucket=BUCKET, Key=f"{root}/{layout.format(f'sub-{number:03}')}", Body=b"0")
        meter.take()
        listed.clear()
        assert [file.name for file in sidecars(recording)] == INHERITED
        costs.append((meter.take().requests.total(), sum(listed)))
    assert costs[0] == costs[1] and 0 < costs[1][1] < 80


def test_a_table_is_found_after_many_other_files_and_as_soon_as_it_is_added(s3, meter):
    names = [f"notes-{number}.txt" for number in range(20)] + ["sub-1/eeg/sub-1_task-a_eeg.edf"]
    for name in names:
        s3.put_object(Bucket=BUCKET, Key=f"crowded/{name}", Body=b"0")
    recording = as_path(f"s3://{BUCKET}/crowded/{names[-1]}")
    assert inherited(recording, "events.tsv") is None
    s3.put_object(Bucket=BUCKET, Key="crowded/task-a_events.tsv", Body=b"0")
    assert str(inherited(recording, "events.tsv")) == f"s3://{BUCKET}/crowded/task-a_events.tsv"
