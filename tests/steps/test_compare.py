"""Comparisons over several seeds, by class and by pooling length."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import f1_score

import neurofold
from neurofold.errors import InputError
from neurofold.registry.store import registry
from neurofold.steps.preprocess import preprocess
from neurofold.steps.train import train_folds
from neurofold.study.load import changed
from neurofold.training.outcome import held_out
from tests.steps.test_epileptogenesis import TINY
from tests.steps.test_numbers import cohort

VARIANTS = {"slow": {"training.learning_rate": 1e-5}, "=same": {"description": "other"}}


@pytest.fixture(scope="module")
def study(tiny_study):
    return changed(tiny_study, {"name": "seeds", "training.epochs": 1})


@pytest.fixture(scope="module")
def repeated(study, workspace):
    return neurofold.compare(study, variants=VARIANTS, repeats=2, workspace=workspace.location)


def test_a_repeat_is_the_comparison_with_the_next_seed_and_is_reused(study, repeated, workspace, capfd):
    second = neurofold.compare(study, variants=VARIANTS, workspace=workspace.location, overrides={"seed": 1})
    log = capfd.readouterr().err
    assert log.count("(0 folds trained") == log.count("(0 recordings processed") == 3
    assert repeated.seeds == (0, 1)
    assert list(second.table) == ["Variant", "AUC", "Difference", "Folds better", "Accuracy", "F1", "MCC"]
    for both, alone in zip(repeated.variants, second.variants, strict=True):
        assert both.repeats[1].levels == alone.levels != both.repeats[0].levels


def test_variants_share_the_folds_and_the_seed_of_each_repeat(repeated):
    same = repeated.variants[2]
    assert (same.difference, same.interval, same.fold_differences) == (0, (0, 0), [0] * 4)


def test_the_csv_has_the_means_and_spreads_as_numbers(repeated):
    written = pd.read_csv(repeated.report.parent / "comparison.csv").set_index("Variant")
    aucs = np.array(
        [
            [seed["metrics"]["subject"]["auc"] for seed in variant["repeats"]]
            for variant in repeated.to_json()["variants"]
        ]
    )
    assert list(written.index) == ["study", "slow", "'=same"]
    assert written["auc_mean"].to_numpy() == pytest.approx(aucs.mean(axis=1))
    assert written["auc_seed_sd"].to_numpy() == pytest.approx(aucs.std(axis=1, ddof=1))
    slow, differences = written.loc["slow"], aucs[1] - aucs[0]
    assert slow["difference_low"] < slow["difference_mean"] == pytest.approx(differences.mean())
    assert slow["difference_seed_sd"] == pytest.approx(differences.std(ddof=1))
    positive = repeated.by_class.groupby("variant", sort=False).nth(1)
    assert positive["f1"].to_numpy() == pytest.approx(written["f1_mean"].to_numpy())
    assert "over subjects and seeds" in repeated.report.read_text()


def test_each_variants_run_has_its_own_parameters(repeated, workspace):
    with registry(workspace) as client:
        runs = client.search_runs(
            [client.get_experiment_by_name("seeds").experiment_id], "params.repeats = '2'"
        )
    logged = {run.info.run_name: run.data for run in runs}
    rates = {name: float(data.params["training.learning_rate"]) for name, data in logged.items()}
    assert rates["slow"] == 1e-5 != rates["study"]
    assert logged["slow"].metrics["difference"] == pytest.approx(repeated.variants[1].difference)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"repeats": 0}, "no number of seeds"),
        ({"lengths_s": [0]}, "positive"),
        ({"lengths_s": [5]}, "no time"),
    ],
)
def test_a_request_that_cannot_be_met_is_refused(study, workspace, options, cause):
    with pytest.raises(InputError, match=cause):
        neurofold.compare(study, variants=VARIANTS, workspace=workspace.location, **options)


def test_a_number_is_compared_in_its_own_metrics(study, workspace, tmp_path):
    cohort(tmp_path / "scores.csv", 24)
    result = neurofold.compare(
        changed(study, {"name": "seeds-of-a-number"}),
        tmp_path / "scores.csv",
        variants=["training.learning_rate=1e-5"],
        repeats=2,
        target="score",
        workspace=workspace.location,
    )
    study_row, slow = (row for _, row in result.figures.iterrows())
    assert slow["difference_mean"] == pytest.approx(slow["r2_mean"] - study_row["r2_mean"])
    assert slow["difference_low"] < slow["difference_mean"] < slow["difference_high"]
    assert slow["mae_seed_sd"] > 0 and "By class" not in result.report.read_text()


def test_one_command_gives_network_by_class_by_length(simulated, command, workspace, tmp_path):
    study = simulated(
        "epileptogenesis-staging",
        *TINY,
        "evaluation.analyses=[{name: pooling-lengths, lengths_s: [10, 3600]}]",
    )
    (tmp_path / "rats.yaml").write_text(study.to_yaml())
    status, out, err = command("compare", tmp_path / "rats.yaml", "--variant", "fnn", "--json")
    assert status == 0, err
    found = json.loads(out)
    table = pd.read_csv(Path(found["report"]).parent / "by-length.csv")
    assert len(table) == len(found["by_length"]) == 2 * 2 * 4
    prepared = preprocess(study, workspace)
    rows = held_out(train_folds(workspace, prepared, prepared.plan.folds)[0]).query("label >= 0")
    pools = rows.groupby(["fold", "label", rows["time_s"] // 3600], observed=True)[["p0", "p1", "p2"]].mean()
    f1 = [
        f1_score(fold.index.get_level_values("label"), fold.to_numpy().argmax(axis=1), average=None)
        for _, fold in pools.groupby("fold", observed=True)
    ]
    hourly = table.query("variant == 'study' and length_s == 3600")
    assert hourly["class"].tolist()[:3] == ["baseline", "early", "late"]
    assert hourly["f1"].tolist() == pytest.approx([*np.mean(f1, axis=0), np.mean(f1)])
    assert hourly["f1_fold_sd"].tolist()[:3] == pytest.approx(np.std(f1, axis=0, ddof=1))
