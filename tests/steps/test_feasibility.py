"""What validate refuses or foretells before anything is trained."""

import pandas as pd
import pytest

from neurofold.errors import InputError
from neurofold.steps.preprocess import preprocess
from neurofold.steps.validate import validate
from neurofold.study.load import changed

SEARCH = {"name": "grid", "space": {"training.epochs": [1, 2]}}


@pytest.fixture(scope="module")
def study(simulated):
    return simulated("mrs", "simulation={subjects: 8, spectra_mean: 2}", "folds.k=2", "gate.beat_chance=true")


def test_every_method_that_cannot_run_is_listed_at_once(study, workspace):
    changes = {"search": SEARCH, "evaluation.analyses": ["permutation-test"]}
    with pytest.raises(InputError, match="would skip the search") as refusal:
        validate(changed(study, changes | {"training.augmentations": ["band-mixing"]}), workspace)
    assert "band-mixing: works on EEG" in str(refusal.value)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"model": "detector"}, "reads frames"),
        ({"preprocessing.frames": True}, "reads samples"),
        ({"model": "detector", "preprocessing.frames": True, "preprocessing.stride_s": 1}, "stride_s"),
    ],
)
def test_frames_go_with_a_model_that_reads_them(changes, message, study, workspace):
    with pytest.raises(InputError, match=message):
        validate(changed(study, changes), workspace)


def test_a_cohort_that_is_too_small_for_the_gate_is_told_so(study, workspace):
    def limits(changes):
        return [
            n.message for n in validate(changed(study, changes), workspace).notices if n.code == "gate-limit"
        ]

    assert "Even a perfect model" in limits({})[0]
    assert not limits({"gate.beat_chance": False})
    assert "No two versions" in limits({"gate.min_subjects": 9})[0]


def test_folds_by_column_read_the_manifest(study, workspace, tmp_path):
    table = pd.read_csv(f"{study.data.path}/manifest.csv")
    table.insert(1, "Site", table.groupby("label")["subject"].rank(method="dense") % 2)
    table.to_csv(tmp_path / "manifest.csv", index=False)
    plan = preprocess(changed(study, {"data.path": str(tmp_path), "folds": "by-column"}), workspace).plan
    assert [f.test_subjects for f in plan.folds] == [
        sorted(set(s)) for _, s in table.groupby("Site")["subject"]
    ]


@pytest.fixture(scope="module")
def eeg(simulated):
    return simulated("eeg", "simulation={subjects: 4, duration_s: 8}", "folds.k=2")


@pytest.mark.parametrize(
    ("output", "changes", "cause"),
    [
        ("events", {}, "the model 'blend' has none"),
        ("events", {"model": "spectral"}, "the model 'spectral' has none"),
        ("events", {"model": {"name": "blend", "candidates": ["compact", "tangent"]}}, "has none"),
        ("events", {"target": "number"}, "'events' needs classes"),
        ("time-course", {"target": "number"}, "'time-course' needs classes"),
        ("channel-map", {}, "each channel by itself"),
        ("voxel-map", {}, "EEG has no `voxel-map`"),
        ("intervals", {}, "needs a model that finds intervals"),
    ],
)
def test_an_output_that_the_model_cannot_give_is_refused(eeg, workspace, output, changes, cause):
    with pytest.raises(InputError, match=cause):
        validate(changed(eeg, {"prediction.outputs": [output], **changes}), workspace)


@pytest.mark.parametrize("output", ["events", "time-course", "channel-map"])
def test_spectra_give_no_output_in_time(study, workspace, output):
    with pytest.raises(InputError, match=r"prediction\.outputs"):
        validate(changed(study, {"prediction.outputs": [output]}), workspace)


@pytest.mark.parametrize(
    "changes", [{"model": "compact"}, {"model": "svm", "preprocessing.segment": ["fft"]}]
)
def test_an_output_that_it_can_give_passes(eeg, workspace, changes):
    assert validate(changed(eeg, {"prediction.outputs": ["events"], **changes}), workspace).members
