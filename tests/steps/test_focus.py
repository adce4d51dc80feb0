import pandas as pd

from neurofold.review.opening import open_session
from neurofold.steps.evaluate import evaluate
from neurofold.steps.predict import predict
from neurofold.steps.run import run
from neurofold.steps.train import train
from neurofold.study.load import load_study
from neurofold.training.outcome import held_out

SMALL = ("preprocessing.window_s=5", "simulation.rate_hz=256", "simulation.effect=3")
TINY_NETWORK = (
    "model={widths_1d: [8, 8], widths_2d: [4]}",
    "training={epochs: 10, learning_rate: 0.01, validation_share: 0}",
)


def focal(folder):
    return set(
        pd.read_csv(f"{folder}/channels.csv").query("subject == 'sim-001' and label == 'focal'")["channel"]
    )


def test_the_focus_of_unseen_patients_is_ranked_and_mapped(simulated, workspace, tmp_path):
    study = simulated(
        "focus",
        *SMALL,
        *TINY_NETWORK,
        "simulation={subjects: 4, channels: 6, duration_s: 40}",
        "folds.k=2",
        "evaluation.analyses.embedding.max_examples=40",
    )
    result = run(study, workspace)
    document = result.to_json()
    assert all(not set(fold["train_subjects"]) & set(fold["test_subjects"]) for fold in document["folds"])
    assert document["metrics"]["channel"]["auc"] > 0.9
    assert "known-channels" not in {warning["code"] for warning in document["warnings"]}
    assert set(document["analyses"]["channel-map"]["ranking"]["sim-001.edf"][:3]) == focal(study.data.path)
    assert len(pd.read_csv(result.evaluation.folder / "embedding.csv")) == 40
    asked = [
        one for one in open_session(f"{study.name}/1", workspace, sample=24).items if one.kind == "label"
    ]
    assert len(asked) == 4 * 6
    assert sum(one.opinion.startswith(one.label) for one in asked) >= 18
    assert {one.channel for one in asked if (one.subject, one.label) == ("sim-001", "focal")} == focal(
        study.data.path
    )

    new = study.simulation.model_copy(update={"subjects": 1})
    new.resolve()(new, tmp_path / "new", 99)
    predict(f"{study.name}/1", [tmp_path / "new" / "sim-001.edf"], workspace, tmp_path)
    assert set(pd.read_csv(tmp_path / "channel-ranking.csv")["channel"][:3]) == focal(tmp_path / "new")
    assert len(pd.read_csv(tmp_path / "channel-segments.csv")) == 6 * 40 // 5
    page = (tmp_path / "channel-map.html").read_text()
    assert "data:image/png" in page
    assert "trained on simulated data" in page


def test_one_patient_scores_high_with_nothing_planted_and_the_run_warns(simulated, workspace):
    study = simulated(
        "focus",
        *SMALL,
        "simulation={subjects: 1, channels: 12, duration_s: 100, effect: 0}",
        "model=kernels",
        "folds={name: time-split, train_s: 60}",
        "evaluation.analyses=[channel-map]",
    )
    table = pd.read_csv(f"{study.data.path}/channels.csv")
    table.assign(stop_s=80).to_csv(f"{study.data.path}/channels.csv", index=False)
    result = evaluate(study, workspace)
    assert result.summary.metrics["channel"]["auc"] > 0.8
    assert "known-channels" in {notice.code for notice in result.summary.notices}
    # The time after the labels end is scored too.
    assert list(pd.read_csv(result.folder / "channel-ranking.csv")["segments"]) == [(100 - 60) // 5] * 12


def test_a_manifest_may_label_only_some_focal_channels(simulated, workspace):
    study = simulated(
        "focus-pu",
        *SMALL,
        "simulation={subjects: 4, duration_s: 40, labelled_share: 0.4}",
        "training={epochs: 30, validation_share: 0}",
        "folds.k=2",
        "evaluation.analyses=[positive-unlabelled]",
    )
    result = evaluate(study, workspace).to_json()
    assert result["metrics"]["segment"]["auc"] is None
    assert result["analyses"]["positive-unlabelled"]["estimates"]["auc"] > 0.7
    assert "no-negatives" in {warning["code"] for warning in result["warnings"]}


def test_bern_barcelona_as_downloaded_keeps_each_pair_in_one_fold(real_data, workspace):
    overrides = [
        "compute.backend=inline",
        "folds.k=2",
        "model=svm",
        "preprocessing.segment.entropies.max_hz=150",
    ]
    study = load_study("focus-entropy", data=str(real_data / "bern-barcelona"), overrides=overrides)
    folds = train(study, workspace).folds
    pairs = held_out(folds).groupby("recording", observed=True)
    assert folds[0].info.example == (1, 6, 8)
    assert pairs[["channel", "fold"]].nunique().to_numpy().tolist() == [[2, 1]] * 24
    assert all(label == ("_F_" in name) for name, label in pairs["label"].first().items())
