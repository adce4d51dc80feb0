import pandas as pd

from neurofold.steps.evaluate import evaluate
from neurofold.steps.predict import predict
from neurofold.steps.run import run
from neurofold.steps.train import train
from neurofold.study.load import load_study
from neurofold.training.outcome import held_out

SMALL = ("preprocessing.window_s=5", "simulation.rate_hz=256", "simulation.effect=3")


def test_one_patient_is_trained_on_early_labels_and_the_rest_is_scored(simulated, workspace, tmp_path):
    study = simulated(
        "focus",
        *SMALL,
        "simulation={channels: 6, duration_s: 200}",
        "model={widths_1d: [8, 8], widths_2d: [4]}",
        "training={epochs: 10, learning_rate: 0.01, validation_share: 0}",
        "folds={name: time-split, train_s: 120}",
        "evaluation.analyses.embedding.max_examples=40",
    )
    table = pd.read_csv(f"{study.data.path}/channels.csv")
    table.assign(stop_s=150).to_csv(f"{study.data.path}/channels.csv", index=False)
    focal = set(table["channel"][table["label"] == "focal"])

    result = run(study, workspace).to_json()
    assert result["metrics"]["channel"]["auc"] == 1
    assert set(result["analyses"]["channel-map"]["ranking"]["sim-001.edf"][:3]) == focal
    folder = evaluate(study, workspace).folder
    assert list(pd.read_csv(folder / "channel-ranking.csv")["segments"]) == [(200 - 120) // 5] * 6
    assert len(pd.read_csv(folder / "embedding.csv")) == 40

    predict(study.name, [f"{study.data.path}/sim-001.edf"], workspace, tmp_path)
    assert set(pd.read_csv(tmp_path / "channel-ranking.csv")["channel"][:3]) == focal
    assert len(pd.read_csv(tmp_path / "channel-segments.csv")) == 6 * 200 // 5
    page = (tmp_path / "channel-map.html").read_text()
    assert "data:image/png" in page
    assert "trained on simulated data" in page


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
