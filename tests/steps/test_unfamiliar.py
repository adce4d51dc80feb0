"""A model of spectra, given what is unlike its training data and what only has another gain."""

from dataclasses import replace

import numpy as np

from neurofold.data.manifests.entry import Entry
from neurofold.data.manifests.sources import open_entry
from neurofold.prediction.diagnose import diagnosing
from neurofold.readers.recording import Spectra
from neurofold.steps.preprocess import preprocess
from neurofold.steps.train import train_folds
from neurofold.study.load import changed


def test_a_shifted_axis_is_unfamiliar_and_another_gain_is_not(simulated, workspace):
    study = simulated("mrs", "simulation={subjects: 40, spectra_mean: 2, spectra_sd: 1}")
    prepared = preprocess(study, workspace)
    [outcome], _ = train_folds(workspace, prepared, prepared.plan.folds[:1])
    member = next(one for one in prepared.cohort.members if one.subject in outcome.fold.test_subjects)
    with open_entry(member.entry) as source:
        ppm, values = source.ppm, np.array(source.values)

    def diagnosed(values, rate=0.025):
        trained = outcome.model()
        keys = {"prediction.unfamiliar_rate": rate, "prediction.min_confidence": 0}
        study = changed(trained.info.study, {**keys, "validation.waived_checks": "all"})
        trained = replace(trained, info=trained.info.model_copy(update={"study": study}))
        with diagnosing(trained, [Entry("x", "x", content=Spectra(ppm, values))]) as (found,):
            return found.answer, {n.code: n.message for n in found.notices if n.code.startswith("un")}

    shifted = np.roll(values, values.shape[1] // 8, axis=1)
    answer, warnings = diagnosed(shifted)
    assert answer == "uncertain" and "ppm" in warnings["unfamiliar"]
    answer, warnings = diagnosed(shifted, rate=0)
    assert answer != "uncertain" and "unfamiliar" not in warnings
    answer, warnings = diagnosed(values * 1e6)
    assert answer != "uncertain" and not warnings
