"""What is read, what is remembered, and that nothing remembered is ever wrong."""

import multiprocessing
import os
import pickle
import shutil
import time
from dataclasses import replace

import edfio
import numpy as np
import pytest

from benchmarks.transfer_meter import upload_in_parts
from neurofold.data.cohort import Member
from neurofold.data.labelling.markers import MarkerLabels
from neurofold.data.manifests import sources
from neurofold.data.manifests.entry import Entry, Manifest
from neurofold.data.manifests.sources import content_hash
from neurofold.data.preprocessing import rows
from neurofold.data.preprocessing.examples import load_examples
from neurofold.data.preprocessing.shards import EXAMPLES, ensure_shard, shard_key
from neurofold.data.validation.survey import survey, unknown
from neurofold.errors import InputError
from neurofold.simulate.signals import write_edf
from neurofold.steps.validate import unread, validate
from neurofold.storage import cache
from neurofold.storage import file_stamps as stamps
from neurofold.storage.workspace import Workspace
from neurofold.study.load import load_study
from neurofold.targets.labels import Labels
from tests.data.manifests.test_sources_on_s3 import BUCKET

STUDY = load_study(
    "eeg", overrides=["preprocessing={rate_hz: 128, channels: [C3], signal: [], fit_windows: false}"]
)


def recording(path, seed=0, seconds=1200):
    write_edf(path, np.random.default_rng(seed).normal(0, 20, (1, 128 * seconds)), ["C3"], 128)
    return Entry(path.name, str(path))


def uploaded(s3, path, seed=0):
    recording(path, seed)
    upload_in_parts(s3, BUCKET, key := f"{path.parent.name}/{path.name}", path)
    return Entry(path.name, f"s3://{BUCKET}/{key}")


def members_of(entries, workspace):
    found = survey(entries, workspace)
    return [
        Member(e, found.hashes[e.name], found.facts[e.name], Labels(), found.stamps[e.name]) for e in entries
    ]


@pytest.fixture
def hashed(monkeypatch):
    """The names of the local files that get hashed. All count as settled."""
    names, md5 = [], sources._file_md5
    monkeypatch.setattr(sources, "_file_md5", lambda path: names.append(path.name) or md5(path))
    monkeypatch.setattr(stamps, "SETTLE_S", -1)
    return names


def test_a_file_rewritten_with_its_size_and_modification_time_is_read_again(tmp_path, hashed):
    workspace, entry = Workspace(tmp_path / "workspace"), recording(path := tmp_path / "a.edf")
    first, before = survey([entry], workspace), path.stat()
    assert survey([entry], workspace) == first and hashed == ["a.edf"]
    recording(other := tmp_path / "b.edf", seed=1)
    time.sleep(0.02)  # The clock's tick, which SETTLE_S otherwise waits out.
    with path.open("r+b") as file:
        file.write(other.read_bytes())
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert all(getattr(path.stat(), n) == getattr(before, n) for n in ("st_size", "st_mtime_ns", "st_ino"))
    second = survey([entry], workspace)
    assert first.hashes["a.edf"] != second.hashes["a.edf"] == content_hash(Entry("b", str(other)))
    assert first.facts["a.edf"].signal_hash != second.facts["a.edf"].signal_hash


def test_a_new_sidecar_changes_a_remembered_hash(tmp_path, hashed):
    workspace, entry = Workspace(tmp_path / "workspace"), recording(tmp_path / "a.edf")
    first = survey([entry], workspace)
    (tmp_path / "a_channels.tsv").write_text("name\tstatus\nC3\tbad\n")
    assert first.hashes["a.edf"] != survey([entry], workspace).hashes["a.edf"] == content_hash(entry)


def test_a_file_written_within_the_clocks_tick_is_not_remembered(tmp_path, monkeypatch):
    monkeypatch.setattr(stamps, "SETTLE_S", 3600)
    workspace, entries = Workspace(tmp_path / "workspace"), [recording(tmp_path / "a.edf")]
    assert survey(entries, workspace).facts and unknown(entries, workspace) == 1


def test_an_object_in_parts_is_read_once_and_again_when_replaced(s3, meter, remote, tmp_path):
    entry = uploaded(s3, path := tmp_path / "a.edf")
    size, first = path.stat().st_size, survey([entry], remote)
    assert size < meter.take().bytes_of("a.edf") < 1.01 * size
    shutil.rmtree(tmp_path / "cache")
    assert survey([entry], remote) == first and meter.take().bytes_of("a.edf") < 0.01 * size
    uploaded(s3, path, seed=1)
    assert path.stat().st_size == size
    assert (
        first.hashes["a.edf"] != survey([entry], remote).hashes["a.edf"] == content_hash(Entry("", str(path)))
    )


def test_what_another_process_read_is_not_read_again(s3, meter, remote, tmp_path, monkeypatch):
    def elsewhere(read, entries, compute, done):
        return [pickle.loads(pickle.dumps(read))(entry) for entry in entries]

    monkeypatch.setattr("neurofold.data.validation.survey.parallel_map", elsewhere)
    entry = uploaded(s3, path := tmp_path / "a.edf")
    assert list(survey([entry], remote).facts) == ["a.edf"]
    assert meter.take().bytes_of("a.edf") < 1.01 * path.stat().st_size


def test_annotations_are_taken_in_the_same_reading_and_their_texts_are_not_kept(tmp_path, monkeypatch):
    workspace, entry = Workspace(tmp_path / "workspace"), recording(path := tmp_path / "a.edf", seconds=9)
    edf = edfio.read_edf(path, lazy_load_data=False)
    texts = {2: "Spike", 3: "wave", 4: "Marked-name has a spike"}
    edf.set_annotations([edfio.EdfAnnotation(onset_s, None, text) for onset_s, text in texts.items()])
    edf.write(path)
    opened, read = [], sources.formats.read
    monkeypatch.setattr(sources.formats, "read", lambda *given: opened.append(1) or read(*given))
    for text, onset_s, readings in ("spike", 2, 1), ("spike", 2, 1), ("wave", 3, 2):
        spec = MarkerLabels(markers=(text,))
        facts = survey([entry], workspace, labelling=spec).facts
        labels = spec.resolve()(spec, STUDY, Manifest("", str(tmp_path), (entry,)), facts)["a.edf"]
        assert ([marker.onset_s for marker in labels.markers], len(opened)) == ([onset_s], readings)
    assert not any(b"arked-" in file.read_bytes() for file in workspace.local.rglob("*.json"))


@pytest.mark.parametrize("on_s3", [False, True])
def test_no_shard_is_made_of_a_recording_that_changed_after_validation(s3, remote, tmp_path, on_s3):
    write = (lambda seed: uploaded(s3, path, seed)) if on_s3 else (lambda seed: recording(path, seed))
    path = tmp_path / "a.edf"
    [member] = members_of([write(0)], remote)
    write(1)
    with pytest.raises(InputError, match=r"a\.edf: has changed since it was validated"):
        ensure_shard(remote, STUDY, member)
    write(0)
    assert ensure_shard(remote, STUDY, member).summary().segments == 300


def test_the_tasks_of_a_pipeline_run_share_one_validation(simulated, tmp_path, monkeypatch):
    study = simulated("epileptogenesis", "simulation={stimulated: 2, controls: 1, minutes: 0.5}")
    workspace = Workspace(tmp_path)
    alone = validate(study, workspace)
    monkeypatch.setenv("NEUROFOLD_PIPELINE_RUN", "first")
    validate(study, workspace)
    shutil.rmtree(study.data.path)
    later = validate(study, workspace)
    assert (later.key, unread(study, workspace)) == (alone.key, 0)
    assert replace(later, members=()) == replace(alone, members=())
    assert [(m.entry, m.facts) for m in later.members] == [(m.entry, m.facts) for m in alone.members]
    monkeypatch.setenv("NEUROFOLD_PIPELINE_RUN", "second")
    with pytest.raises(InputError, match="no such file"):
        validate(study, workspace)


@pytest.fixture
def shards(remote, meter, tmp_path, monkeypatch):
    """Six members whose shards of 600 kB lie on S3 alone, and all their values."""
    monkeypatch.setattr(rows, "REQUEST_BYTES", 4096)
    members = members_of([recording(tmp_path / f"{i}.edf", i) for i in range(6)], remote)
    values = np.concatenate([np.load(ensure_shard(remote, STUDY, m).folder / EXAMPLES) for m in members])
    shutil.rmtree(remote.local)
    meter.take()
    return members, values


def test_a_sample_fetches_its_rows_and_training_its_shards(remote, meter, shards):
    members, values = shards
    examples, chosen = load_examples(remote, STUDY, members, ()), np.array([1799, 3, 4, 5, 700, 0])
    assert meter.take().bytes_of(EXAMPLES) == 0
    np.testing.assert_array_equal(examples.load(chosen), values[chosen])
    assert meter.take().bytes_of(EXAMPLES) < 1.5 * values[chosen].nbytes
    for _ in range(2):
        np.testing.assert_array_equal(examples.load(np.arange(300, 600)), values[300:600])
    assert 1 < meter.take().bytes_of(EXAMPLES) / values[:300].nbytes < 1.1


def test_a_damaged_row_is_found_and_its_shard_made_again(s3, remote, shards):
    members, values = shards
    key = remote.address("shards", shard_key(STUDY, members[0]), EXAMPLES).split("/", 3)[3]
    sound = s3.get_object(Bucket=BUCKET, Key=key)["Body"].read()
    s3.put_object(Bucket=BUCKET, Key=key, Body=sound[:-4] + b"1234")
    np.testing.assert_array_equal(
        load_examples(remote, STUDY, members, ()).load(np.array([299])), values[[299]]
    )
    assert s3.get_object(Bucket=BUCKET, Key=key)["Body"].read() == sound


def test_more_than_the_cache_holds_is_read_right_and_within_its_size(remote, meter, shards, monkeypatch):
    members, values = shards
    monkeypatch.setenv(cache.LIMIT, str(1.5e6 / 2**30))
    examples = load_examples(remote, STUDY, members, ())
    for batch in np.random.default_rng(0).permutation(1800).reshape(-1, 30)[:20]:
        np.testing.assert_array_equal(examples.load(batch), values[batch])
        assert sum(file.stat().st_size for file in remote.local.glob("*/*/*")) <= 1.5e6
    assert meter.take().bytes_of(EXAMPLES) < 1.5 * values.nbytes  # Whole shards for each batch: 20 times.
    assert 0 < len(list(remote.local.glob(f"shards/*/{EXAMPLES}"))) < 3


def admit(root, kind, key):
    folder = root / ("0" * 24) / kind / key
    with cache.admitting(folder, 400):
        folder.mkdir(parents=True)
        (folder / "file").write_bytes(bytes(400))
    return folder


def test_the_cache_keeps_what_a_living_process_may_hold_and_no_longer(tmp_path, monkeypatch):
    monkeypatch.setenv("NEUROFOLD_CACHE", str(tmp_path))
    monkeypatch.setenv(cache.LIMIT, str(1000 / 2**30))
    monkeypatch.setattr(cache, "SETTLE_S", 0.02)
    (
        ended := multiprocessing.get_context("fork").Process(target=admit, args=(tmp_path, "folds", "old"))
    ).start()
    ended.join()
    time.sleep(0.1)
    for kind, key in ("folds", "ours"), ("shards", "first"), ("shards", "second"):
        admit(tmp_path, kind, key)
    assert sorted(path.name for path in tmp_path.glob("0*/*/*")) == ["ours", "second"]


@pytest.mark.parametrize("size", ["15Gi", "0", "nan"])
def test_a_size_that_is_none_is_refused(size, monkeypatch):
    monkeypatch.setenv(cache.LIMIT, size)
    with pytest.raises(InputError, match=r"NEUROFOLD_CACHE_GIB: .* such as 15"):
        cache.limit_bytes()
