import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import roc_auc_score

from neurofold.evaluation.pooling import pool
from neurofold.steps.evaluate import evaluate
from neurofold.steps.predict import predict
from neurofold.steps.register import register
from neurofold.study.load import changed, load_study
from neurofold.training.search.nested import check_space
from tests.readers.files import decay, write_nifti

COHORT = "simulation={subjects: 24, spectra_mean: 8, spectra_sd: 5, effect: 2}"
MLP = "model={name: dense, widths: [32], dropout: 0, standardise: false}"
HEALTHY = {3.93: 0.35, 3.56: 0.25, 3.2: 0.5, 3.03: 0.55, 2.01: 1.0, 1.3: 0.08, 0.9: 0.07}
TUMOUR = {3.93: 0.2, 3.56: 0.45, 3.2: 1.4, 3.03: 0.33, 2.01: 0.4, 1.3: 0.4, 0.9: 0.3}
EXAMPLES = Path(__file__).parents[2] / "examples"


def cohort_of(study):
    table = pd.read_csv(Path(study.data.path, "manifest.csv"))
    return table[["subject", "label", "tissue"]].assign(spectrum=table.groupby("subject").cumcount() + 1)


@pytest.fixture(scope="module")
def distilled(simulated, workspace):
    small = "folds.k=2", "training.strategy.runs=20", "evaluation.analyses.distillation.max_points=60"
    study = simulated("tumor-distilled", COHORT, *small, "training.epochs=2", "training.learning_rate=0.003")
    return study, evaluate(study, workspace)


def test_distillation_sees_training_subjects_alone(distilled):
    for outcome in distilled[1].training.folds:
        roles = outcome.table("roles")
        rated = set(outcome.table("ccr")["subject"])
        assert rated == set(roles["subject"][roles["role"] == "train"])
        assert not rated & set(outcome.fold.test_subjects)


def test_the_exported_ccr_points_at_the_healthy_voxels_of_patients(distilled):
    study, result = distilled
    cohort, exported = cohort_of(study), pd.read_csv(result.folder / "ccr.csv")
    assert sorted(exported["table_row"]) == list(range(1, len(cohort) + 1))
    source = cohort.iloc[exported["table_row"] - 1].reset_index(drop=True)
    assert source[["subject", "spectrum"]].equals(exported[["subject", "spectrum"]])
    patients = (exported["label"] == "tumor") & exported["ccr"].notna()
    assert roc_auc_score(source["tissue"][patients] == "tumor", exported["ccr"][patients]) > 0.9
    assert result.summary.analyses["spectrum-maps"]["method"] == "class activation map"


def test_the_report_gives_the_ccr_of_each_true_tissue(distilled):
    study, result = distilled
    exported = pd.read_csv(result.folder / "ccr.csv").dropna(subset="ccr")
    tissue = cohort_of(study)["tissue"].to_numpy()[exported["table_row"] - 1]
    expected = exported.groupby(["label", tissue])["ccr"].mean().to_dict()
    found = {
        (row["label"], row["finding"]): row for row in result.summary.analyses["distillation"]["findings"]
    }
    assert {key: row["ccr"] for key, row in found.items()} == pytest.approx(expected)
    assert found["tumor", "healthy"]["share_distilled"] < found["tumor", "tumor"]["share_distilled"] / 3


@pytest.fixture(scope="module")
def bagged(simulated, workspace):
    study = simulated("tumor-mil", COHORT, MLP, "folds.k=2", "evaluation.analyses.ratings.path=ratings.csv")
    cohort = cohort_of(study)
    # One reader sees the true tissue, and the other calls everything a tumour.
    seeing = cohort.assign(reader="A", rating=cohort["tissue"].replace("healthy", "non-tumor"))
    ratings = pd.concat([seeing, cohort.assign(reader="B", rating="tumor")])
    ratings.to_csv(Path(study.data.path, "ratings.csv"), index=False)
    result = evaluate(study, workspace)
    register(study, workspace, result)
    return study, result


def test_readers_are_scored_on_their_cases(bagged):
    study, result = bagged
    patients = cohort_of(study).query("label == 'tumor'")
    readers = result.summary.analyses["ratings"]["all_readers"]
    assert readers["specificity"] == 0.5
    assert readers["sensitivity"] == pytest.approx((1 + (patients["tissue"] == "tumor").mean()) / 2)
    assert len(pd.read_csv(result.folder / "attention.csv")) == len(cohort_of(study))


def test_a_scanner_grid_gets_a_diagnosis_and_a_map(bagged, workspace, tmp_path):
    lesion = np.zeros((4, 3, 2), bool)
    lesion[2:, 0, 1] = True
    grid = np.where(lesion[..., None], decay(TUMOUR, 1024), decay(HEALTHY, 1024))
    grid[0, 1, 0] = 0
    files = [write_nifti(tmp_path / "grid.nii.gz", grid), write_nifti(tmp_path / "one.nii", grid[:1, :1, :1])]
    result = predict(f"{bagged[0].name}/1", files, workspace, tmp_path / "out")
    whole, healthy = (diagnosis.probabilities["tumor"] for diagnosis in result.diagnoses)
    assert whole > healthy
    assert [path.name for path in result.files] == ["grid-voxels.html", "grid-voxels.csv"]
    voxels = pd.read_csv(result.files[1])
    assert len(voxels) == 23
    assert ((voxels["p_tumor"] > 0.5) == lesion[voxels["x"], voxels["y"], voxels["z"]]).all()


def test_a_subjects_files_share_a_bag(bagged, workspace, tmp_path):
    voxels = np.stack([decay(HEALTHY, 1024), decay(TUMOUR, 1024)])[:, None, None]
    for name, values in {"a": voxels[:1], "b": voxels[1:], "both": voxels}.items():
        write_nifti(tmp_path / f"{name}.nii", values)
    (tmp_path / "manifest.csv").write_text("path,subject\na.nii,1\nb.nii,1\nboth.nii,2\n")
    predict(f"{bagged[0].name}/1", [tmp_path / "manifest.csv"], workspace, tmp_path / "out")
    apart, together = pd.read_csv(tmp_path / "out" / "subjects.csv")["p_tumor"]
    assert apart == pytest.approx(together, abs=0.02)


@pytest.mark.parametrize("name", ["mixing-grid", "bag-size-sweep", "optuna-search"])
def test_the_example_searches_are_sound(name):
    study = load_study(str(EXAMPLES / f"{name}.yaml"))
    check_space(study.search, study)


def test_each_setting_of_a_grid_gets_its_own_held_out_figure(bagged, command, tmp_path):
    study, result = bagged
    search = {"name": "grid", "space": {"training.strategy.size": [1, 31]}}
    (tmp_path / "sweep.yaml").write_text(changed(study, {"search": search}).to_yaml())
    status, out, err = command("compare", tmp_path / "sweep.yaml", "--grid", "--json")
    assert status == 0, err
    aucs = {one["name"]: one["metrics"]["segment"]["auc"] for one in json.loads(out)["variants"]}
    assert list(aucs) == ["study", "size=1", "size=31"]
    assert aucs["size=1"] != aucs["size=31"] == aucs["study"] == result.summary.metrics["segment"]["auc"]
    status, _, err = command("compare", "tumor-mil", "--data", study.data.path, "--grid")
    assert status == 2 and "has no grid" in err


@pytest.mark.parametrize("preset", ["tumor-distilled", "tumor-mil"])
def test_every_variant_differs_from_the_others(preset):
    study = load_study(preset)
    texts = {changed(study, changes).to_yaml() for changes in [{}, *study.variants.values()]}
    assert len(texts) == len(study.variants) + 1


@pytest.mark.parametrize("machine", ["instance-svm", "mi-svm", "set-kernel-svm"])
def test_a_machine_registers_and_predicts_like_any_model(bagged, workspace, machine):
    keys = {"name": machine, "model": machine, "evaluation.analyses": [], "gate.holdout_share": 0.2}
    study = changed(bagged[0], keys)
    final = register(study, workspace).evaluation.training.final
    held_out = pool(study.evaluation.pooling, final.table("predictions"), ["subject"])
    expected = final.calibration(study, "recording").apply(held_out).set_index("subject")["p1"].to_dict()
    diagnoses = predict(f"{machine}/1", [study.data.path], workspace).diagnoses
    found = {d.entry.subject: d.probabilities["tumor"] for d in diagnoses if d.entry.subject in expected}
    assert len(found) > 1 and found == pytest.approx(expected, abs=1e-5)


def test_real_scanner_files_of_one_scan_get_one_answer(bagged, workspace, real_data):
    names = "SVS_30.rda", "from_rda.nii.gz", "philips_spar_sdat_WS.SDAT", "from_philips_phantom.nii.gz"
    diagnoses = predict(
        f"{bagged[0].name}/1", [real_data / "formats/mrs" / n for n in names], workspace
    ).diagnoses
    answers = [diagnosis.probabilities["tumor"] for diagnosis in diagnoses]
    assert answers[::2] == pytest.approx(answers[1::2], abs=0.01)
