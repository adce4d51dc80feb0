import json
import shutil
from pathlib import Path

import edfio
import numpy as np
import pandas as pd
import pytest

from neurofold.cluster.scoring import score
from neurofold.data.manifests.entry import Entry
from neurofold.prediction import diagnose, scratch
from neurofold.registry.opening import open_model
from neurofold.simulate.signals import write_edf
from neurofold.steps.predict import predict
from tests.data.manifests.test_sources_on_s3 import BUCKET, s3  # noqa: F401

pytestmark = pytest.mark.xdist_group("steps")


@pytest.fixture
def ward(finished, tmp_path):
    (tmp_path / "ward").mkdir()
    for name in "sim-001.edf", "sim-002.edf":
        shutil.copy(Path(finished[0].data.path, name), tmp_path / "ward")
    return tmp_path / "ward"


@pytest.fixture
def scan(finished, workspace, ward):
    return lambda pages=False: predict(finished[0].name, [ward], workspace, ward / "out", pages=pages)


def reused(result):
    return [one.reused for one in result.diagnoses]


def test_a_saved_answer_is_the_same_answer_and_keeps_its_page(scan, ward):
    (ward / "sim-002.edf").unlink()
    first = scan()
    second = scan(pages=True)  # The page reads examples that this call has not made.
    second.pages[0].write_text("as it was")
    shutil.copy(ward / "sim-001.edf", ward / "sim-003.edf")
    (ward / "sim-001.edf").touch()
    third = scan(pages=True)
    assert [reused(one) for one in (first, second, third)] == [[False], [True], [True, False]]
    old, new = first.diagnoses[0], third.diagnoses[0]
    assert json.dumps(old.to_json()) == json.dumps(new.to_json()) and old.facts == new.facts
    pd.testing.assert_frame_equal(old.segments, new.segments)
    assert third.pages[0].read_text() == "as it was" and "<html" in third.pages[1].read_text()
    assert len(pd.read_csv(third.table)) == 2


def test_a_job_continues_after_an_interruption_and_past_damage(scan, ward, monkeypatch):
    real = diagnose._diagnose

    def interrupted(trained, entry, *rest):
        if entry.name == "sim-002.edf":
            raise KeyboardInterrupt
        return real(trained, entry, *rest)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(diagnose, "_diagnose", interrupted)
        scan()
    assert reused(scan()) == [True, False]
    for suffix in "json", "npz":
        file = min((ward / "out/.outputs/answers").glob(f"*.{suffix}"))
        file.write_bytes(file.read_bytes()[:100])
        assert sorted(reused(scan())) == [False, True]


def test_a_file_that_grew_is_scored_again_and_takes_the_place_of_its_shorter_state(scan, ward):
    (ward / "sim-002.edf").unlink()
    whole = (file := ward / "sim-001.edf").read_bytes()
    file.write_bytes(whole[: len(whole) * 3 // 4])
    short = scan(pages=True)
    file.write_bytes(whole)
    long = scan(pages=True)
    assert len(short.diagnoses[0].segments) < len(long.diagnoses[0].segments)
    assert short.pages == long.pages and list(pd.read_csv(long.table)["signal"]) == [long.diagnoses[0].signal]
    signals = edfio.read_edf(file).signals
    write_edf(file, np.tile([one.data[::-1] for one in signals], 2), [one.label for one in signals], 128)
    assert len(pd.read_csv(scan().table)) == 2  # The next patient at the same path.


def test_shards_beyond_the_limit_are_made_again_when_read(finished, workspace, ward, monkeypatch):
    trained = open_model(finished[0].name, workspace).package.trained
    entries, read = [Entry(file.name, str(file)) for file in sorted(ward.iterdir())], []
    for limit in scratch.KEPT_BYTES, 0:
        monkeypatch.setattr(scratch, "KEPT_BYTES", limit)
        with diagnose.diagnosing(trained, entries) as diagnoses:
            read.append([one.examples.load(np.arange(2)) for one in diagnoses])
    np.testing.assert_array_equal(*read)


def test_progress_moves_within_one_file(finished, workspace, ward, tmp_path):
    trained, shares = open_model(finished[0].name, workspace).package.trained, []
    diagnose.preprocessed(trained, Entry("one", str(ward / "sim-001.edf")), tmp_path, [], shares.append)
    assert shares == sorted(shares) and len(set(shares)) > 4 and shares[0] < 0.1 < 0.9 < shares[-1] <= 1


def test_the_pipeline_scores_only_what_its_prefix_lacks(finished, workspace, s3, ward, tmp_path):  # noqa: F811
    data, out, results = f"s3://{BUCKET}/growing", f"s3://{BUCKET}/nightly", []
    for file in sorted(ward.iterdir()):
        s3.put_object(Bucket=BUCKET, Key=f"growing/{file.name}", Body=file.read_bytes())
        results.append(score(finished[0].name, data, "", "", out, workspace, str(tmp_path / "own.csv")))
    assert list(map(reused, results)) == [[False], [True, False]]
    assert s3.get_object(Bucket=BUCKET, Key="nightly/predictions.csv")["Body"].read().count(b"\n") == 3
    assert b"<html" in s3.get_object(Bucket=BUCKET, Key="nightly/sim-001.answer.html")["Body"].read()
