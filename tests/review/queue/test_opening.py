"""The queue of real runs: of flipped labels, and of marked intervals."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import edfio
import pandas as pd
import pytest

from neurofold.data.decisions import row, table
from neurofold.errors import InputError
from neurofold.registry.opening import open_model
from neurofold.review.opening import open_session
from neurofold.steps.run import run
from tests.conftest import INLINE, leave_undrawn

SUBJECTS, FLIPPED = 40, {f"sim-{number:03}" for number in (3, 8, 14, 21, 27, 36)}
HERE = {"compute.backend": "inline"}


@pytest.fixture(scope="module")
def flipped(simulated, workspace):
    """A model of spectra, six of whose subjects have the wrong label."""

    def make(effect):
        cohort = f"simulation={{subjects: {SUBJECTS}, spectra_mean: 2, spectra_sd: 0.1, tumor_share: 1}}"
        small = ("model={candidates: [points], inner_folds: 2}", "folds.k=3", "evaluation.analyses=[]")
        study = simulated("mrs", INLINE, cohort, f"simulation.effect={effect}", *small)
        path = Path(study.data.path, "manifest.csv")
        rows = pd.read_csv(path, dtype=str)
        swapped = rows["label"].map({"tumor": "non-tumor", "non-tumor": "tumor"})
        rows.assign(label=swapped.where(rows["subject"].isin(FLIPPED), rows["label"])).to_csv(
            path, index=False
        )
        with pytest.MonkeyPatch.context() as patch:
            leave_undrawn(patch)
            return f"{run(study, workspace).name}/1"

    return make


@pytest.fixture(scope="module")
def spectra(flipped):
    return flipped(3)


@pytest.fixture
def copied(detector, tmp_path):
    """The detector's name, and a copy of its cohort, beside which a table can be written."""
    study, result = detector
    return f"{result.name}/{result.version}", shutil.copytree(study.data.path, tmp_path / "cohort")


def found_in_first_ten(session):
    return len({item.subject for item in session.items[:10] if item.kind == "label"} & FLIPPED)


def judge(session, item, action="accept", **changes):
    one = row.Item(item.recording, item.kind, item.label or "", item.channel, item.onset_s, item.stop_s)
    table.append(session.table, row.Decision(replace(one, **changes), action, "Ada", reason=item.reason))


def test_flipped_labels_come_first_and_without_signal_they_do_not(flipped, spectra, workspace):
    """A random order has 1.5 of the six among its first ten, and five or more once in 450 times."""
    real, null = (open_session(model, workspace) for model in (spectra, flipped(0)))
    assert found_in_first_ten(real) >= 5 > found_in_first_ten(null) + 1
    drawn = [[item.key for item in one.items if item.reason == "random"] for one in (real, null)]
    assert drawn[0] == drawn[1]
    assert len(drawn[0]) == 10
    assert real.items[4].reason == "random"


def test_a_larger_sample_begins_with_the_smaller_one(spectra, workspace):
    few, all_ = (open_session(spectra, workspace, sample=size).items for size in (3, 99))
    drawn = [item.key for item in all_ if item.reason == "random"]
    assert [item.key for item in few if item.reason == "random"] == drawn[:3]
    assert len(drawn) == len({item.key for item in all_}) == SUBJECTS


def test_the_command_prints_the_queue_and_what_readers_made_of_it(command, copied, workspace):
    model, folder = copied
    session = open_session(model, workspace, str(folder), HERE)
    judge(session, session.items[0])
    status, out, _ = command("review", model, "--data", folder, "--json")
    printed = json.loads(out)
    assert status == 0
    assert [item["key"] for item in printed["items"]] == [item.key for item in session.items]
    assert printed["items"][0]["decisions"] == {"Ada": "accept"}
    assert printed["state"]["readers"] == {"Ada": 1}
    assert not {"reason", "opinion", "score"} & set(session.to_json(blind=True)["items"][0])


def test_a_table_that_cannot_be_written_is_refused_before_the_page(command, spectra, tmp_path):
    status, _, err = command("review", spectra, "--set", f"data.decisions={tmp_path}/absent/table.csv")
    assert status == 2
    assert "data.decisions=FILE" in err


def test_a_deleted_mark_is_queued_by_its_held_out_score_and_a_false_one_too(copied, workspace):
    model, folder = copied
    before = open_session(model, workspace)
    name, (gone, *_) = next(iter(before.marks.items()))
    path = folder / name.replace(".edf", "_events.tsv")
    marks, course = pd.read_csv(path, sep="\t"), before.courses[name]
    quiet_s = course.onset_s[pd.Series(course.score).rolling(15, center=True).max().idxmin()]
    marks.loc[0, ["onset", "duration"]] = quiet_s, 2
    marks.sort_values("onset").to_csv(path, sep="\t", index=False)
    after = open_session(model, workspace, str(folder), HERE, sample=0)
    assert (after.courses[name].score == course.score).all()

    def kinds(session, onset_s, stop_s):
        doubted = (one for one in session.items if one.recording == name and one.reason != "random")
        return [one.kind for one in doubted if one.stop_s and one.onset_s < stop_s and onset_s < one.stop_s]

    assert kinds(after, gone.onset_s, gone.stop_s) == ["detection"]
    assert "detection" not in kinds(before, gone.onset_s, gone.stop_s)
    assert kinds(after, quiet_s, quiet_s + 2) == ["mark"]


def test_a_new_recording_of_a_training_subject_is_scored_with_a_warning(copied, workspace):
    model, folder = copied

    def warnings():
        session = open_session(model, workspace, str(folder), HERE)
        assert path.name in session.courses
        return [notice.message for notice in session.notices if notice.code == "seen-subjects"]

    path = min(folder.glob("*.edf"))
    assert not warnings()
    edf = edfio.read_edf(path.read_bytes())
    edf.signals[0].update_data(edf.signals[0].data / 2)
    edf.write(path)
    (message,) = warnings()
    assert "other recordings of sim-001." in message


def test_an_export_labels_a_plain_folder_and_asks_nothing_twice(copied, workspace, tmp_path, monkeypatch):
    model, cohort = copied
    export, folder = tmp_path / "model.zip", tmp_path / "plain"
    open_model(model, workspace).export(export)
    with pytest.raises(InputError, match="--data"):
        open_session(str(export), workspace)
    folder.mkdir()
    shutil.copy(min(cohort.glob("*.edf")), folder)
    session = open_session(str(export), workspace, str(folder), HERE)
    assert "training-subjects-unknown" in {notice.code for notice in session.notices}
    first, second, *_ = (item for item in session.items if item.reason == "unlabelled")
    # As an earlier version would have placed them, and as a reader who found one by eye.
    judge(session, first, start_s=first.onset_s + 1)
    judge(session, second, "add", kind="added")
    judge(session, first, "reject", start_s=0.0, stop_s=0.5)
    monkeypatch.setattr("neurofold.review.scores.prepared", None)  # The scores are cached.
    again = open_session(str(export), workspace, str(folder), HERE)
    keys = [{item.key for item in one.items} for one in (session, again)]
    assert keys[0] - keys[1] == {first.key, second.key}
    assert keys[1] - keys[0] == {one.item.key for one in table.read(session.table) if one.action != "add"}
