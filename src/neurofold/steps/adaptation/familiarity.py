"""Letting a model know a site whose recordings stay unlike its training data after the adjustment.

Distances are still those from the training data. Only how far counts as rare is taken from the site.
"""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd
import scipy

from neurofold.data.preprocessing.examples import Examples
from neurofold.report.pages.external import Tested
from neurofold.training.familiarity.distances import distances, oddness, p_values, ranking
from neurofold.training.familiarity.sample import sample_of
from neurofold.training.familiarity.summary import ROWS
from neurofold.training.outcome import unfamiliar_in
from neurofold.training.trained import Trained, strategy_of

CHANCE = 0.01


def stay_unfamiliar(folds: Sequence[Tested]) -> bool:
    """Whether more of the site's recordings are unfamiliar than the model's own rate explains."""
    study = folds[0].info.study
    odd = sum(len(unfamiliar_in(one.p_values, study)) for one in folds)
    count, rate = sum(len(one.fold.test) for one in folds), study.prediction.unfamiliar_rate
    return bool(scipy.stats.binom.sf(odd - 1, count, rate) < CHANCE)


def oddness_of(model: Trained, examples: Examples) -> pd.DataFrame:
    """Each `recording`, in the order of `Trained.assess`, with its `subject` and its `oddness`."""
    assert model.familiarity
    study, index = model.info.study, examples.index
    numbers = pd.factorize(index["recording"])[0]
    sample = sample_of(index, study, numbers, ROWS)
    blocks = strategy_of(study).features(model.network, examples, sample)
    found = distances(model.familiarity.clouds, blocks, numbers[sample.first])
    table = index[["recording", "subject"]].drop_duplicates("recording").astype(str)
    return table.assign(oddness=oddness(found, model.familiarity.usual))


def accustomed(outcome: Tested, site: pd.DataFrame) -> Tested:
    """With the rows of `oddness_of` as what is usual, but for those of the subjects that it tests."""
    assert outcome.trained.familiarity
    tested = site["subject"].isin(outcome.fold.test_subjects)
    ranked = ranking(site["oddness"][~tested].to_numpy(), pd.factorize(site["subject"][~tested])[0])
    model = replace(outcome.trained, familiarity=replace(outcome.trained.familiarity, ranked=ranked))
    table = site[tested].assign(p_value=p_values(site["oddness"][tested].to_numpy(), ranked))
    return replace(outcome, trained=model, p_values=table[["recording", "p_value"]])
