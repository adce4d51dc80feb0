"""The forecast from files to answers, on an EEG that foretells the seizure and on one that only drifts."""

from pathlib import Path

import numpy as np
import pandas as pd

from neurofold.evaluation.pooling import counted
from neurofold.evaluation.survival.concordance import concordance
from neurofold.evaluation.survival.curves import LANDMARK
from neurofold.steps.predict import predict
from neurofold.steps.run import run
from neurofold.training.outcome import held_out

SMALL = (
    "simulation={stimulated: 12, seizure_free: 1, minutes: 0.5, days: [1, 4, 10, 16], effect: 6}",
    "preprocessing={rate_hz: 64, signal: []}",
    "model.candidates=[band-power]",
    "folds.k=2",
    "compute.backend=inline",
)


def test_an_eeg_that_foretells_passes_and_gives_each_animals_course(simulated, workspace, tmp_path):
    study = simulated("epileptogenesis-forecast", *SMALL)
    result = run(study, workspace)
    assert result.champion
    assert "only at the same time since the stimulation" in result.evaluation.report.read_text()
    courses = pd.read_csv(result.evaluation.folder / "risk-course.csv")
    assert len(courses) == len(result.evaluation.training.prepared.cohort.members)
    last = courses.groupby("subject")["risk"].last()
    assert max(last["control-1"], last["rat-13"]) < last["rat-1"]

    given = predict(result.name, [Path(study.data.path, "rat-2")], workspace, tmp_path)
    table = pd.read_csv(tmp_path / "risk-course.csv")
    assert (tmp_path / "risk-course.png").read_bytes().startswith(b"\x89PNG")
    answers = pd.DataFrame([one.values for one in given.diagnoses])[["risk", "median"]].astype(float)
    np.testing.assert_allclose(table[["risk", "median"]], answers, rtol=1e-5)
    assert table["risk"].iloc[0] < table["risk"].iloc[-1]


def test_an_eeg_that_only_drifts_gets_no_claim(simulated, workspace):
    study = simulated("epileptogenesis-forecast", *SMALL, "simulation.follows=time-since")
    result = run(study, workspace)
    assert not result.champion and "not shown to beat chance" in " ".join(result.decision.reasons)
    assert "This run does not show" in result.evaluation.report.read_text()
    rows = counted(held_out(result.evaluation.training.folds))
    assert concordance(rows).value < concordance(rows.drop(columns=LANDMARK)).value
