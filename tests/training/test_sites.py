from dataclasses import replace
from pathlib import Path

import edfio
import numpy as np
import pandas as pd
import pytest

from neurofold.errors import InputError
from neurofold.evaluation.pooling import predictions_in
from neurofold.evaluation.scoring import summarise_levels
from neurofold.prediction.diagnose import diagnosing
from neurofold.report.evidence import sites as report
from neurofold.report.results import Results
from neurofold.simulate.signals import write_edf
from neurofold.steps.preprocess import preprocess
from neurofold.steps.train import train_folds
from neurofold.steps.validate import validate
from neurofold.study.load import changed
from neurofold.targets.labels import Labels
from neurofold.training.equipment.adjustment import fit_adjustment, why_not_adjustable
from neurofold.training.equipment.harmonising import examples_for
from neurofold.training.fit import fit_job
from neurofold.training.job import Job
from neurofold.training.outcome import held_out
from neurofold.training.search.nested import inner_folds
from neurofold.training.sites import site_folds
from tests.conftest import INLINE

SITES, GAIN_DB = np.repeat(["Aachen", "Bonn", "Celle"], 8), 12


@pytest.fixture(scope="module")
def prepared(simulated, workspace):
    """Celle's amplifier has four times the gain of the others."""
    small = ("simulation={subjects: 24, duration_s: 16, effect: 2}", "preprocessing.clean=never")
    keys = ("model.candidates=[log-cross-spectra]", "folds=by-column", "training.harmonise=true")
    study = simulated("eeg", INLINE, *small, *keys)
    table = Path(study.data.path, "manifest.csv")
    manifest = pd.read_csv(table).assign(site=SITES)
    manifest.loc[8, "site"] = " BONN"
    manifest.to_csv(table, index=False)
    for name in manifest["path"][16:]:
        path = table.with_name(name)
        signals = edfio.read_edf(path.read_bytes()).signals
        values = np.array([one.data for one in signals]) * 10 ** (GAIN_DB / 20)
        write_edf(path, values, [one.label for one in signals], 128)
    return preprocess(study, workspace)


@pytest.fixture(scope="module")
def outcomes(prepared, workspace):
    return train_folds(workspace, prepared, [*prepared.plan.folds, prepared.plan.final])[0]


def at_sites(members, sites):
    return tuple(
        replace(member, entry=replace(member.entry, columns={"site": site}))
        for member, site in zip(members, sites, strict=True)
    )


def job_of(prepared, workspace, members, fold):
    return Job(workspace, prepared.cohort.study, tuple(members), prepared.cohort.classes, fold)


def test_a_blend_and_a_search_hold_out_sites(prepared, outcomes, workspace):
    assert [outcome.table("blend")["inner_folds"].item() for outcome in outcomes] == [2, 2, 2, 3]
    job = job_of(prepared, workspace, prepared.cohort.members, prepared.plan.final)
    subjects = np.array([member.subject for member in prepared.cohort.members])
    expected = [list(subjects[site == SITES]) for site in np.unique(SITES)]
    assert [list(fold.test_subjects) for fold in inner_folds(job, 5)] == expected
    ignoring = replace(job, study=changed(job.study, {"training.site_column": None}))
    assert len(inner_folds(ignoring, 5)) == 5
    assert replace(job, cohort_members=at_sites(job.members, SITES[::-1])).key != job.key


@pytest.mark.parametrize(
    ("sites", "count", "obstacle"),
    [
        (np.repeat(list("abcdef"), 4), 3, ""),
        (["a"] * 24, 0, "it trains on one site only"),
        (["", *SITES[1:]], 0, "some recordings name no site"),
        (["d", *SITES[1:16], *SITES[:8]], 0, "a site lacks one of the classes"),
        (["a"] * 20 + ["b"] * 4, 0, "one site holds most of the subjects"),
    ],
)
def test_sites_are_grouped_or_the_obstacle_is_named(prepared, sites, count, obstacle):
    cohort = prepared.cohort
    found = site_folds(cohort.study, at_sites(cohort.members, sites), cohort.classes, prepared.plan.final, 3)
    assert (found.count, found.obstacle) == (count, obstacle)
    assert len(set(zip(sites, found.of_subject.values(), strict=False))) == (6 if count else 0)


def test_a_tested_site_is_adjusted_only_if_its_equipment_differs(outcomes):
    levels = {site: one.response_at(np.array(10.0)) for site, one in outcomes[2].info.sites.items()}
    assert levels == pytest.approx({"aachen": 0, "bonn": 0, "celle": -GAIN_DB}, abs=1.5)


def test_the_tested_sites_labels_change_none_of_its_scores(prepared, outcomes, workspace):
    members, fold = list(prepared.cohort.members), prepared.plan.folds[2]
    members[16:] = [replace(member, labels=members[1].labels) for member in members[16:]]
    job = job_of(prepared, workspace, members, fold)
    fit_job(job)
    before, after = outcomes[2].table("predictions"), job.outcome().table("predictions")
    assert (before["label"] != after["label"]).any()
    assert predictions_in(before).equals(predictions_in(after))
    assert job.outcome().info.sites == outcomes[2].info.sites


def test_predict_adjusts_a_known_site_and_warns_of_a_new_one(prepared, outcomes):
    known = prepared.cohort.members[-1].entry
    with diagnosing(outcomes[2].model(), [known, replace(known, columns={"site": "Dresden"})]) as found:
        assert ["unknown-site" in {notice.code for notice in one.notices} for one in found] == [False, True]
    stored = outcomes[2].table("predictions").query("recording == @known.name")
    assert np.allclose(found[0].segments["p1"], stored["p1"], atol=1e-5)
    assert found[1].profile[0] - found[0].profile[0] == pytest.approx(GAIN_DB / 20, abs=0.1)


def test_a_model_is_adjusted_to_a_site_or_says_why_not(prepared, outcomes, workspace):
    trained = outcomes[2].model()
    info = trained.info.model_copy(update={"sites": {}})
    members = [replace(member, labels=Labels()) for member in prepared.cohort.members[16:]]
    adjusted = trained.adjusted(fit_adjustment(info, examples_for(info, workspace, members)).transform)
    assert adjusted.info.study.preprocessing.signal[-1].response_at(np.array(10.0)) < 2 - GAIN_DB
    again = fit_adjustment(adjusted.info, examples_for(adjusted.info, workspace, members))
    assert again.transform.is_neutral
    with pytest.raises(InputError, match="fewer than 5 subjects"):
        fit_adjustment(info, examples_for(info, workspace, members[:4]))
    assert why_not_adjustable(info) is None
    assert "earlier release" in why_not_adjustable(info.model_copy(update={"equipment": None}))


def test_harmonising_is_refused_without_sites_and_where_it_would_erase_the_class(prepared, workspace):
    with pytest.raises(InputError, match="'hospital' names no site for sim-001"):
        validate(changed(prepared.cohort.study, {"training.site_column": "hospital"}), workspace)
    members = at_sites(prepared.cohort.members, ["healthy", "ill"] * 12)
    with pytest.raises(InputError, match="the site tells the label"):
        fit_job(job_of(prepared, workspace, members, prepared.plan.final))


def test_the_report_says_how_sites_were_used(prepared, outcomes, workspace):
    cohort, predictions = prepared.cohort, held_out(outcomes[:3])
    levels = summarise_levels(predictions, cohort.study, cohort.classes, True)
    results = Results(
        workspace, cohort, prepared.summaries, tuple(outcomes[:3]), outcomes[3], predictions, levels
    )
    section = report.section(results)
    assert "in every model, sites were held out in turn" in section.blocks[1]
    assert [(one["site"], one["subjects"]) for one in section.values["sites"]] == [
        (site, 8) for site in ("aachen", "bonn", "celle")
    ]
    two = replace(cohort, members=at_sites(cohort.members, ["a"] * 16 + ["b"] * 8))
    text = report.section(replace(results, cohort=two)).blocks[1]
    assert "in fold-3-Celle, no site was held out, because it trains on one site only" in text
