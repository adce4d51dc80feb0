"""A model with covariates, from its study to each way of asking it."""

import base64
import json
import zipfile
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import requests

import neurofold
from neurofold.errors import InputError
from neurofold.registry.gate.head_to_head import match
from neurofold.registry.opening import open_model
from neurofold.registry.pyfunc import FileModel
from neurofold.steps.external import evaluate_model
from neurofold.steps.run import run
from neurofold.study.load import changed
from neurofold.targets.labels import Labels
from neurofold.training.covariates.checks import check_covariates, stray_values
from neurofold.training.job import Job
from tests.conftest import QUICK, leave_undrawn

SMALL = ("model.candidates=[points]", "folds.k=2", "evaluation.analyses=[]", "gate.minimum={}")


def with_columns(study):
    """Patients are 20 years older. One age is not known."""
    path = Path(study.data.path)
    table = pd.read_csv(path / "manifest.csv" if path.is_dir() else path).copy()
    number = pd.factorize(table["subject"])[0]
    ages = np.random.default_rng(0).normal(40, 10, number.max() + 1).round(2)[number] + 20 * (number % 2)
    table.insert(1, "Age", np.where(number == 3, np.nan, ages))
    table.insert(1, "sex", np.array(["F", "M"])[number // 2 % 2])
    table.to_csv(path / "manifest.csv" if path.is_dir() else path, index=False)
    return table


@pytest.fixture(scope="module")
def made(simulated, workspace, tmp_path_factory):
    study = simulated("mrs", *QUICK, *SMALL, "simulation={subjects: 24, spectra_mean: 2, spectra_sd: 1}")
    table, folder = with_columns(study), tmp_path_factory.mktemp("covariates")
    with pytest.MonkeyPatch.context() as patch:
        leave_undrawn(patch)
        result = run(changed(study, {"covariates": "Age, sex"}), workspace)
    table.filter(regex=r"^\d").head(1).to_csv(folder / "one.csv", index=False)
    training = result.evaluation.training
    return SimpleNamespace(
        result=result,
        training=training,
        cohort=training.prepared.cohort,
        model=f"{result.name}/{result.version}",
        table=table,
        one=folder / "one.csv",
    )


def with_cells(cohort, **cells):
    """Each keyword gives a member's cell from the member, or None to take the column out."""

    def member(one):
        columns = one.entry.columns | {name: cell(one) for name, cell in cells.items()}
        kept = {name: cell for name, cell in columns.items() if cell is not None}
        return replace(one, entry=replace(one.entry, columns=kept))

    return replace(cohort, members=tuple(map(member, cohort.members)))


def test_the_report_the_card_and_the_methods_say_what_the_signal_adds(made):
    document, evaluation = made.result.to_json(), made.result.evaluation
    found = document["evidence"]["added_value"]
    assert found["both"] == document["metrics"]["subject"]["auc"]
    assert found["gain"] == found["both"] - found["covariates_alone"] and found["covariates_alone"] > 0.75
    assert found["interval"][0] <= found["gain"] <= found["interval"][1]
    assert found["imputed"] == {"age": 1, "sex": 0}
    report, card = evaluation.report.read_text(), evaluation.card.read_text()
    sentence = f"to age and sex: AUC is {found['covariates_alone']:.2f} from age and sex alone"
    assert (
        report.index(sentence) < report.index("better than chance") and "The groups differ in age" in report
    )
    assert sentence in card and "It also needs age" in card and "additive regression" in card


def test_a_covariate_s_cell_trains_again_and_another_cell_does_not(made, workspace):
    def key(**cells):
        cohort = with_cells(made.cohort, **cells)
        return Job(workspace, cohort.study, cohort.members, cohort.classes, made.training.final.fold).key

    assert key(age=lambda one: "50") != key() == key(note=lambda one: "x")


@pytest.mark.parametrize(
    ("name", "cell", "message"),
    [
        ("agee", None, "no column 'agee'.*age"),
        ("label", None, "what the study predicts"),
        ("tissue", None, "what the study predicts"),
        ("subject", None, "no covariate"),
        ("new", lambda one: str(int(one.entry.label == "tumor")), "gives the target away"),
        ("new", lambda one: one.entry.label + one.entry.columns["sex"], "gives the target away"),
        ("new", lambda one: one.subject, "most of its values are rare"),
        ("new", lambda one: "7", "is the same"),
        ("new", lambda one: "", "fewer than 3"),
        ("new", lambda one: one.entry.columns["age"] or ">89", "sim-004 has '>89'"),
    ],
)
def test_a_column_that_cannot_serve_is_refused(made, name, cell, message):
    cohort = with_cells(made.cohort, **{name: cell} if cell else {})
    study = changed(cohort.study, {"covariates": [name], "validation.outcome_columns": ["tissue"]})
    with pytest.raises(InputError, match=message):
        check_covariates(replace(cohort, study=study))


def test_a_code_for_a_missing_number_is_pointed_out(made):
    coded = with_cells(made.cohort, age=lambda one: one.entry.columns["age"] or "999")
    assert not stray_values(made.cohort) and "age is 999" in stray_values(coded)[0].message


def test_labels_that_change_in_time_are_refused(made):
    first, second, *_ = made.cohort.members
    mixed = replace(first, labels=Labels(spans=first.labels.spans + second.labels.spans))
    with pytest.raises(InputError, match="one answer for each recording"):
        check_covariates(replace(made.cohort, members=(mixed,)))


def test_predict_asks_for_them_and_does_not_reuse_the_answer_for_another_age(made, command, tmp_path):
    def predict(*given):
        flags = [part for one in given for part in ("--covariate", one)]
        status, out, error = command(
            "predict", made.model, made.one, "--json", "--no-pages", "--out", tmp_path, *flags
        )
        return json.loads(out)[0] if status == 0 else " ".join(error.split())

    young, old, unknown = (predict(f"age={age}", "sex=f") for age in ("30", "70", "unknown"))
    assert young["probabilities"]["tumor"] < unknown["probabilities"]["tumor"] < old["probabilities"]["tumor"]
    assert unknown["covariates"] == {"age": None, "sex": "f"}
    codes = [
        {one["code"] for one in answer["warnings"]} for answer in (old, unknown, predict("age=700", "sex=F"))
    ]
    assert [{c for c in one if "covariate" in c} for one in codes] == [
        set(),
        {"covariate-imputed"},
        {"covariate-unusual"},
    ]
    assert list(pd.read_csv(tmp_path / "predictions.csv")["covariate_age"].fillna(0)) == [30, 70, 0, 700]
    assert "also needs age" in predict("sex=F") and "--covariate age=" in predict()
    assert "one of F, M" in predict("age=30", "sex=female")
    assert "not a number" in predict("age=old", "sex=F")
    assert "no covariate 'weight'" in predict("age=30", "sex=F", "weight=80")


def test_python_the_pyfunc_and_the_server_give_one_answer(made, workspace, command, start, tmp_path):
    model, given = neurofold.load(made.model, workspace=workspace.location), {"age": 70, "sex": "M"}
    expected = pytest.approx(model.predict(made.one, covariates=given, out=tmp_path)["p_tumor"].item())
    assert "age 70; sex M" in next(tmp_path.glob("*.answer.html")).read_text()
    pyfunc = FileModel(open_model(made.model, workspace).package)
    rows = pyfunc.predict([{"path": str(made.one), **more} for more in (given, given | {"age": None}, {})])
    assert rows["probabilities"][0]["tumor"] == expected
    assert "age is unknown" in str(rows["warnings"][1]) and "also needs age and sex" in rows["error"][2]
    with pytest.raises(InputError, match=r"has one value, and the recordings are of|another value"):
        model.predict(made.cohort.source, covariates=given)

    assert command("export", made.model, tmp_path / "model.zip")[0] == 0
    with zipfile.ZipFile(tmp_path / "model.zip") as archive:
        stage = json.loads(archive.read(next(n for n in archive.namelist() if n.endswith("model.json"))))
    stored = json.dumps(stage["covariates"]).replace(",", " ").replace("]", " ").replace("}", " ").split()
    assert not set(map(str, made.table["Age"])) & set(stored)
    server = start(tmp_path / "model.zip")
    assert 'name="covariate.age"' in requests.get(server.url).text
    record = {"name": "one.csv", "content": base64.b64encode(made.one.read_bytes()).decode(), **given}
    for reply in (
        server.post(made.one, data={"covariate.age": "70", "sex": "M"}),
        requests.post(f"{server.url}/invocations", json={"dataframe_records": [record]}),
    ):
        assert reply.json()["predictions"][0]["probabilities"]["tumor"] == expected
    assert "needs age. Fill in" in server.post(made.one, data={"sex": "M"}).json()["predictions"][0]["error"]


def test_another_cohort_needs_them_and_gets_its_own_added_value(made, simulated, workspace, tmp_path):
    other = simulated("mrs", *SMALL, "seed=1", "simulation={subjects: 12, spectra_mean: 2, spectra_sd: 1}")
    with pytest.raises(InputError, match="no column 'age'"):
        evaluate_model(made.model, other.data.path, workspace, unrelated_ids=True)
    with_columns(other).replace({"sex": {"M": "male"}}).to_csv(tmp_path / "other.csv", index=False)
    with pytest.raises(InputError, match="'male', did not occur in training"):
        evaluate_model(made.model, str(tmp_path / "other.csv"), workspace, unrelated_ids=True)
    summary = evaluate_model(made.model, other.data.path, workspace, unrelated_ids=True).summary
    assert summary.evidence["added_value"]["covariates_alone"] > 0.75


def test_a_champion_is_scored_with_its_covariates(made, workspace):
    package, training = open_model(made.model, workspace).package, made.training
    champion = replace(package, lineage=type(package.lineage)(simulated=True))

    def judged(**cells):
        cohort = with_cells(made.cohort, **cells)
        return match(workspace, cohort, training.final, champion, "subject", training.folds)

    assert (
        judged(age=lambda one: str(100 - float(one.entry.columns["age"] or 50))).champion < judged().champion
    )
    assert "needs the covariate age" in judged(age=lambda one: None)
