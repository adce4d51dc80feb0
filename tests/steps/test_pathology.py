import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import accuracy_score

from neurofold.steps.evaluate import evaluate
from neurofold.steps.validate import validate
from neurofold.study.load import changed
from neurofold.training.outcome import held_out

TEMPORAL = {"T3", "T4", "A1", "A2"}


@pytest.fixture(scope="module")
def result(simulated, workspace, tmp_path_factory):
    """A simulated cohort in the folders of the TUH corpus, where patient 0 is on both sides."""
    study = simulated("pathology", "simulation={subjects: 28, duration_s: 90, effect: 2, test_share: 0.3}")
    corpus = tmp_path_factory.mktemp("tuh")
    for number, row in enumerate(pd.read_csv(f"{study.data.path}/manifest.csv").itertuples()):
        side = {"train": "train", "test": "eval"}[row.split]
        folder = corpus / "edf" / side / row.label / "01_tcp_ar"
        folder.mkdir(parents=True, exist_ok=True)
        stem = f"{number % 26:08}_s{number:03}" if number != 27 else "00000027_s001"
        (folder / f"{stem}_t000.edf").hardlink_to(f"{study.data.path}/{row.path}")
        (folder / f"{stem}.txt").write_text(row.report)
    changes = {
        "data.path": str(corpus),
        "model.filters": [8, 8, 8, 8],
        "model.dropout": 0,
        "training": {"epochs": 8, "batch_size": 16, "learning_rate": 0.005, "validation_share": 0},
        "search": {"name": "grid", "inner_folds": 2, "space": {"model.kernel": [40, 10]}},
        "evaluation.analyses.crops.minutes": [0.2, 1],
        "evaluation.analyses.perturbation-maps.trials": 500,
    }
    return evaluate(changed(study, changes), workspace)


def test_the_corpus_keeps_its_split_and_a_patient_on_both_sides_is_reported(result):
    (fold,) = result.to_json()["folds"]
    assert fold["test_subjects"] == [f"{number:08}" for number in range(8)]
    assert len(fold["train_subjects"]) == 19
    assert ["00000000" in n.message for n in result.summary.notices if n.code == "subject-overlap"] == [True]


def test_the_simulated_reports_are_not_taken_for_a_confound(simulated, workspace):
    study = simulated("pathology", "simulation={subjects: 28, duration_s: 12}", "preprocessing.skip_s=0")
    for columns, named in (study.validation.outcome_columns, False), ([], True):
        traits = validate(changed(study, {"validation.outcome_columns": columns}), workspace).audit.traits
        assert any(trait.confound and "report" in trait.name for trait in traits) == named


def test_an_architecture_whose_crop_does_not_fit_loses_the_search(result):
    assert result.training.final.info.study.model.kernel == 10
    assert result.training.final.table("trials")["score"].isna().tolist() == [True, False]


@pytest.mark.parametrize("analysis", ["band-power-maps", "perturbation-maps"])
def test_the_maps_show_the_planted_temporal_slowing(result, analysis):
    table = pd.read_csv(result.folder / f"{analysis}.csv", index_col="channel").drop(columns="class")
    channel, band = table.stack().idxmax()
    assert channel in TEMPORAL and band in {"0-4 Hz", "4-8 Hz"}
    assert table.loc[["O1", "O2"], "8-14 Hz"].mean() < 0


def test_the_shortest_duration_uses_only_the_first_segment(result):
    rows, crops = held_out(result.training.folds), result.summary.analyses["crops"]
    first, (short, whole) = rows[rows["onset_s"] == 60], crops["durations"]
    assert (short["minutes"], whole["minutes"]) == (0.2, 0.5)
    assert short["recording_accuracy"] == accuracy_score(first["label"], first["p1"] > 0.5)
    assert whole["recording_accuracy"] == result.summary.metrics["recording"]["accuracy"]
    confusion = np.array(crops["crop_confusion"])
    assert confusion.sum() == 8 * 4 * 8  # Recordings, segments, and crops 81 samples apart.
    assert whole["crop_sensitivity"] == pytest.approx(confusion[1, 1] / confusion[1].sum())


def test_the_corpus_reports_reach_the_analysis_of_words(result):
    (_, abnormal) = result.summary.levels["recording"].confusion
    assert f"{abnormal[0]} wrong and {abnormal[1]} right recordings" in result.report.read_text()


def test_the_sensitivity_by_crop_names_its_class(result):
    crops = result.report.read_text().partition("<h2>Crops and duration")[2].partition("</section>")[0]
    assert "&#39;abnormal&#39; is the positive class" in crops
