"""Harrell's concordance: of two subjects, how often the one whose event came first had the higher risk.

Two recordings of one subject make no pair, since their dates alone would order them.
"""

import numpy as np
import pandas as pd

from neurofold.evaluation.intervals import UNSEEN_RANKED, Estimate
from neurofold.evaluation.pooling import MIX
from neurofold.evaluation.survival.curves import RISK, outcomes
from neurofold.evaluation.survival.landmarks import at_landmarks


def concordance(table: pd.DataFrame) -> Estimate | None:
    """None if no pair can be ordered. Only rows of the same `MIX` and landmark are paired, if any."""
    table = at_landmarks(table)
    if table.empty:
        return None
    time, event = outcomes(table)
    owners, names = pd.factorize(table["subject"])
    mixes = pd.factorize(table[MIX])[0] if MIX in table else np.zeros(len(table), int)
    # Who is censored at the time of another's event has outlasted it.
    order = _ranks(2 * _ranks(time) + ~event)
    risks = _ranks(table[RISK].to_numpy(float).round(10))
    found = _pairs(mixes, order, risks, event)
    if len(names) < len(table):
        found -= _pairs(_ranks(mixes * len(names) + owners), order, risks, event)
    leads, pairs = (np.bincount(owners, column) for column in found)
    lead, total = leads.sum() / 2, pairs.sum() / 2
    if not total:
        return None
    without = np.divide(lead - leads, total - pairs, out=np.zeros(len(names)), where=pairs < total)
    influence = pd.Series((lead / total - without) / 2, pd.Index(names).astype(str))
    return Estimate(float(1 + lead / total) / 2, influence, len(set(owners[event])), UNSEEN_RANKED)


def _ranks(values: np.ndarray) -> np.ndarray:
    return np.unique(values, return_inverse=True)[1].astype(np.int64)


def _pairs(groups: np.ndarray, order: np.ndarray, risks: np.ndarray, event: np.ndarray) -> np.ndarray:
    """(2, rows): each row's concordant less its discordant pairs within its group, and all its pairs.

    A pair is counted at the highest bit in which the two differ in `order`, so the work is n log² n.
    """
    found, width = np.zeros((2, len(order))), risks.max() + 1
    for bit in range(int(order.max()).bit_length()):
        blocks = (groups * (order.max() + 1) + (order >> (bit + 1))) * width
        later = (order >> bit) % 2 == 1
        earlier = ~later & event
        for own, others, sign in ((earlier, later, 1), (later, earlier, -1)):
            keys, starts = np.sort((blocks + risks)[others]), blocks[own]
            ends = np.searchsorted(
                keys, [starts, starts + risks[own], starts + risks[own] + 1, starts + width]
            )
            found[:, own] += sign * (ends[1] - ends[0] - (ends[3] - ends[2])), ends[3] - ends[0]
    return found
