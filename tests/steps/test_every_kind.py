"""Each kind of target in service: exported, asked by the command and over HTTP, shown, and monitored."""

import json

import numpy as np
import pandas as pd
import pytest

from neurofold.review.opening import open_session
from neurofold.simulate.signals import background, rhythm, write_edf
from neurofold.steps.monitor import monitor
from neurofold.steps.run import run
from neurofold.storage.answer_log import AnswerLog
from neurofold.study.load import load_study
from tests.conftest import QUICK
from tests.networks import DENSE_EEG, DENSE_MRS
from tests.serving.conftest import start  # noqa: F401
from tests.steps.test_numbers import cohort

SUBJECTS, RATE_HZ, DURATION_S, STEP_S = 20, 100, 40, 4
SMALL = (*QUICK, "folds.k=2", "evaluation.analyses=[]")
BLEND = ("model={candidates: [band-power], inner_folds: 2}",)
BRIEF = ("training={epochs: 2, epoch_size: 128}",)
TIME = {"target": "months", "event": "relapse"}
KINDS = {
    "number-network": ("eeg", {"target": "score"}, DENSE_EEG + BRIEF, {"value", "interval"}),
    "course": ("eeg", {"target": "value"}, (), {"values"}),
    "course-network": ("eeg", {"target": "value"}, DENSE_EEG + BRIEF, {"values"}),
    "survival": ("eeg", TIME, BLEND, {"survival", "median"}),
    "survival-network": ("mrs", TIME, DENSE_MRS + BRIEF, {"survival", "median"}),
    "intervals": (None, {}, (), {"events"}),
}
"""The preset, its columns, its overrides, and the keys of an answer."""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Alpha grows with a subject's score, and within a recording with the value in its table of events."""
    folder, rng = tmp_path_factory.mktemp("kinds"), np.random.default_rng(0)
    spectra = cohort(folder / "mrs.csv", SUBJECTS).drop(columns="label").rename(columns={"Score": "score"})
    follow_up = {"months": spectra["score"] * 2, "relapse": np.arange(SUBJECTS) % 4 > 0}
    spectra.assign(**follow_up).to_csv(folder / "mrs.csv", index=False)
    spectra[:1].to_csv(folder / "one.csv", index=False)
    rows = spectra[["subject", "score"]].assign(**follow_up, path=spectra["subject"] + ".edf")
    rows.to_csv(folder / "eeg.csv", index=False)
    onsets, shape = np.arange(0, DURATION_S, STEP_S), (2, DURATION_S * RATE_HZ)
    for row in rows.itertuples():
        values = (row.score + 8 * np.sin(onsets / 6 + row.Index)).round(1)
        alpha = values.repeat(STEP_S * RATE_HZ) * rhythm(rng, shape, RATE_HZ, 10, 1)
        write_edf(folder / row.path, 15 * background(rng, shape, RATE_HZ) + alpha, ["O1", "O2"], RATE_HZ)
        events = pd.DataFrame({"onset": onsets, "duration": STEP_S, "value": values})
        events.to_csv(folder / f"{row.subject}_events.tsv", sep="\t", index=False)
    return folder


@pytest.mark.parametrize("kind", KINDS)
def test_it_gives_one_answer_by_every_way_in(kind, folder, workspace, command, start, request, tmp_path):  # noqa: F811
    preset, columns, overrides, keys = KINDS[kind]
    if preset:
        overrides = [*overrides, *SMALL, f"name=every-{kind}"]
        study = load_study(preset, data=str(folder / f"{preset}.csv"), overrides=overrides, **columns)
        result = run(study, workspace)
    else:
        study, result = request.getfixturevalue("detector")
    assert result.to_json()["target"]["name"] == kind.removesuffix("-network")
    member = result.evaluation.training.prepared.cohort.members[0]
    file = folder / ("one.csv" if preset == "mrs" else member.entry.location)

    session = open_session(f"{study.name}/{result.version}", workspace)
    judged = any(item.opinion for item in session.items)
    assert judged != bool({"quality-only", "no-opinion"} & {notice.code for notice in session.notices})

    export = tmp_path / "model.zip"
    assert command("export", f"{study.name}/{result.version}", export)[0] == 0
    status, out, _ = command("predict", export, file, "--json", "--no-pages", "--out", tmp_path / "out")
    (printed,) = json.loads(out)
    assert status == 0 and printed.keys() >= keys

    running = start(export, answer_log=AnswerLog(tmp_path / "log"))
    (served,) = running.post(file, data={"case": "one", "pages": "true"}).json()["predictions"]
    running.server.close()
    assert {key: served[key] for key in keys} == {key: printed[key] for key in keys}
    assert "<h1" in served["page"]

    labels = None
    if keys & {"value", "survival"}:
        labels = str(tmp_path / "labels.csv")
        pd.read_csv(folder / "eeg.csv")[:1][list(columns.values())].assign(case="one").to_csv(
            labels, index=False
        )
    findings = monitor(study.name, str(tmp_path / "log"), workspace, labels).findings
    assert (findings.answers, findings.labelled) == (1, 1 if labels else 0)
    assert findings.versions[0].overall.scores
