"""What a version keeps of its evaluation, for the pages of its answers."""

import pandas as pd

from neurofold.evaluation.calibration import answer_level
from neurofold.evaluation.norms import Norms, class_spectra, tallies
from neurofold.report.results import Results


def answered(results: Results, level: str) -> pd.DataFrame:
    """The held-out data of a level, with the `answer` and `uncertain` that `predict` would have given."""
    return results.answers[level]


def norms_of(results: Results) -> Norms:
    """Each class's spectrum, and how the held-out answers fared."""
    level = answer_level(list(results.levels))
    norms = Norms(level=level, tallies=tallies(answered(results, level), results.classes))
    sample = results.sample
    # After a search, the final model may prepare its examples otherwise than the study does.
    if sample is None or results.final.info.study.preprocessing != results.study.preprocessing:
        return norms
    means, owners = sample.by_subject(sample.values.mean(axis=1))
    spectra = class_spectra(means, owners["label"].to_numpy(), results.classes)
    return norms.model_copy(update={"axis": tuple(sample.axis.round(4).tolist()), "spectra": spectra})
