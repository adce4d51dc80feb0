"""How much of the gap between classes' held-out scores each part of the spectrum accounts for.

The training subjects give the classes' difference within a part. A few held-out segments are moved along it,
and the model says how far that moves its log-odds. Each held-out subject then counts with that slope times
how far along the difference they lie. So a part counts only if the model responds to it and new subjects
differ in it: noise that was fitted gives nothing, and nor does a difference that the model ignores.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy

from neurofold.data.preprocessing.axes import ppm_of
from neurofold.data.preprocessing.examples import Examples
from neurofold.data.preprocessing.segments import featurise
from neurofold.evaluation.pooling import log_probabilities
from neurofold.explain.parts import CHANNEL, Part
from neurofold.explain.signals import Bins, parted
from neurofold.study.schema import Preprocessing
from neurofold.training.trained import Trained

MAX_CHANNELS = 24
"""Of more, each fold probes those in which its training classes differ most."""
STEP = 0.5
"""Of the classes' difference. Far less would measure the rounding of features that count things."""
ALPHA, MIN_SHARE, MIN_AGREEMENT, MAX_GROUPS = 0.025, 0.2, 0.75, 10

Shift = Callable[[np.ndarray], np.ndarray]


def shifter(probe: np.ndarray, spec: Preprocessing, common: bool) -> Shift:
    """From a change of spectrum (channels, points) to the examples that the probe gives with it.

    The probe is traces, which are filtered without a change of phase, or MR spectra, which are added to.
    With `common`, the change is one of `parted` channels.
    """
    if ppm_of(spec) is not None:
        return lambda change: (probe + change).astype(np.float32)
    spectrum, members = scipy.fft.rfft(parted(probe) if common else probe), (Bins.of(spec).weights > 0).T

    def shift(change_db: np.ndarray) -> np.ndarray:
        gains = (10 ** (change_db @ members / 20)).astype(np.float32)
        windows = scipy.fft.irfft(spectrum * gains, probe.shape[-1])
        return featurise(spec, windows[:, :-1] + windows[:, -1:] if common else windows)

    return shift


def directions(centres: np.ndarray, parts: Sequence[Part]) -> np.ndarray:
    """(parts, channels, points): within each part, how the later classes' mean spectra leave the first's.

    Several later classes share one direction, so that they cost no more than one. Opposites do not cancel.
    """
    found = []
    for part in parts:
        each = (centres[1:] - centres[0]) * part.mask
        widest = each[np.square(each).sum(axis=(1, 2)).argmax()]
        found.append(np.tensordot(np.sign(np.tensordot(each, widest)), each, 1) / len(each))
    sizes = np.square(found).sum(axis=(1, 2))
    for number in [i for i in np.argsort(-sizes) if parts[i].kind == CHANNEL][MAX_CHANNELS:]:
        found[number][:] = 0
    return np.array(found)


def slopes(trained: Trained, shift: Shift, changes: np.ndarray, step: float) -> np.ndarray:
    """(parts, classes): each class's log-odds against the first, for each unit of a spectrum times a change.

    It is measured over `step` times each of the changes (parts, channels, points).
    """
    sizes = np.square(changes).sum(axis=(1, 2))
    versions = [shift(step * one) for one in (0 * changes[0], *changes[sizes > 0])]
    size, window_s = len(versions[0]), trained.info.study.preprocessing.window_s
    owners, rows = np.divmod(np.arange(len(versions) * size), size)
    # Each version is a recording of its own, since a model may read a recording's segments together.
    index = pd.DataFrame(
        {"recording": owners, "subject": owners, "row": rows, "onset_s": rows * window_s, "channel": ""}
    ).assign(stop_s=(rows + 1) * window_s, time_s=rows * window_s, view=0, label=-1, control=False)
    logs = log_probabilities(trained.signal_alone().predict(Examples.of(np.concatenate(versions), index)))
    odds = (logs - logs[:, :1]).reshape(len(versions), size, -1).mean(axis=1)
    found = np.zeros((len(changes), odds.shape[1]))
    found[sizes > 0] = (odds[1:] - odds[0]) / step / sizes[sizes > 0, None]
    return found


@dataclass(frozen=True)
class Gap:
    """The second class's mean less the first's, for each column, with Welch's one-sided p."""

    size: np.ndarray
    p: np.ndarray

    @classmethod
    def of(cls, values: np.ndarray, second: np.ndarray) -> "Gap":
        """Of (subjects, columns), and which subjects are of the second class. Each class needs one."""
        sides = values[second], values[~second]
        size = sides[0].mean(axis=0) - sides[1].mean(axis=0)
        if min(map(len, sides)) < 2:
            return cls(size, np.ones_like(size))
        shares = np.array([side.var(axis=0, ddof=1) / len(side) for side in sides]) + 1e-30
        freedom = shares.sum(axis=0) ** 2 / (np.array([1 / (len(side) - 1) for side in sides]) @ shares**2)
        return cls(size, scipy.special.stdtr(freedom, -size / np.sqrt(shares.sum(axis=0))))


@dataclass(frozen=True)
class Contrast:
    """A later class against the first. `table` and `by_fold` are those of `summarise`.

    The table also has `difference`, the second class's mean spectrum less the first's within each part.
    `gap` is the distance between the classes' held-out log-odds.
    """

    first: str
    second: str
    table: pd.DataFrame
    by_fold: np.ndarray
    gap: float
    separated: bool


def summarise(
    values: np.ndarray, second: np.ndarray, folds: np.ndarray, parts: Sequence[Part], separated: bool
) -> tuple[pd.DataFrame, np.ndarray]:
    """A row per part (kind, name, reliance, p, stable), and the reliance by fold as (folds, parts).

    `values` (subjects, parts) is what each part adds to held-out log-odds, and `folds` numbers its rows.
    Many folds are taken in groups. Nothing is stable unless the model has `separated` the classes.
    """
    gap = Gap.of(values, second)
    # Weighted so that the folds' mean is the whole, also where a fold holds one class alone.
    weights = np.where(second, 1 / second.sum(), -1 / (~second).sum())
    groups = pd.factorize(folds)[0] % MAX_GROUPS
    by_fold = np.array(
        [weights[own] @ values[own] / own.mean() for own in groups == np.unique(groups)[:, None]]
    )
    table = pd.DataFrame(
        {"kind": [p.kind for p in parts], "name": [p.name for p in parts], "reliance": gap.size, "p": gap.p}
    )
    alike = table.groupby("kind")["reliance"]
    stable = (
        (table["p"] < ALPHA / alike.transform("size"))
        & (table["reliance"] >= MIN_SHARE * alike.transform("max"))
        & ((by_fold > 0).mean(axis=0) >= MIN_AGREEMENT)
    )
    return table.assign(stable=stable & separated), by_fold
