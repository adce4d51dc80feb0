"""Fitting the adjustment to a site's equipment, without taking its patients' disease for equipment.

A site's mean spectrum is taken as that of the training data, plus the classes' effects in an unknown mix,
plus the equipment. Filters and tilt are smooth, and a straight line from delta to beta, so what bends the
spectrum there tells the mix. Only what the mix leaves unexplained is corrected, as far as it exceeds chance.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from neurofold.data.preprocessing.examples import Examples
from neurofold.errors import InputError
from neurofold.signal.equipment import CENTRES_HZ, Equalise
from neurofold.study.schema import Study
from neurofold.training.equipment.summary import MIN_SUBJECTS, EquipmentSummary, Measured, measured
from neurofold.training.model_info import ModelInfo

KNOTS_HZ = CENTRES_HZ[[0, 1, 12, 14, 15, 16]]
LEVEL_DB, TILT_DB, KNOT_DB, GAIN_DB = 100, 2, np.array([3, 0.5, 0.5, 2, 4, 8]), 3
"""What equipment is expected to differ by: in all, per octave, at each knot beside those, and by channel."""
SCALES = (0, 0.25, 1, 4)
"""The multiples of that which are tried. With 0, the spectrum's shape is left alone."""
LIMIT_DB = 12
"""Past this, a band or a channel holds little but noise, which is not to be raised."""
CHANCE = 0.05
"""How often a site with the same equipment may get a change of level, or of gains."""


@dataclass(frozen=True)
class Adjustment:
    """The filter, and what it was fitted on."""

    transform: Equalise
    subjects: int
    mix: tuple[float, ...]
    """The site's share of each class, stated or estimated roughly. For a number, its mean as a z-score."""


def why_not_adjustable(info: ModelInfo) -> str | None:
    """A sentence, if the model cannot be adjusted to other equipment."""
    if info.equipment:
        return None
    if info.study.data.modality != "eeg":
        return "Only models of EEG are adjusted to equipment."
    return (
        f"The model keeps no spectra of its training data: it is from an earlier release, or from fewer than "
        f"{MIN_SUBJECTS} labelled subjects. Train it again to adjust it to equipment."
    )


def fit_adjustment(
    info: ModelInfo, examples: Examples, prevalence: Mapping[str, float] | None = None
) -> Adjustment:
    """From a site's examples, as the model preprocesses them. Those with a label count with it.

    `prevalence` is the share of every class among the others, if it is known.
    """
    if info.equipment is None:
        raise InputError("the model", "cannot be adjusted to equipment", why_not_adjustable(info) or "")
    found = measured(examples, info.target)
    if found is None or found.subjects < MIN_SUBJECTS:
        cause = f"has fewer than {MIN_SUBJECTS} subjects, whose own traits would be taken for equipment"
        raise InputError("the site", cause, "Give recordings of more subjects. They need no labels.")
    mix = np.array([prevalence[name] for name in info.classes]) if prevalence else None
    return fit_to(info.equipment, found, info.channels, mix)


def adjusted(study: Study, transform: Equalise) -> Study:
    """The study whose preprocessing ends with the adjustment."""
    spec = study.preprocessing
    views = tuple(
        view if view.signal is None else view.model_copy(update={"signal": (*view.signal, transform)})
        for view in spec.views
    )
    spec = spec.model_copy(update={"signal": (*spec.signal, transform), "views": views})
    return study.model_copy(update={"preprocessing": spec})


def fit_to(
    summary: EquipmentSummary, site: Measured, channels: Sequence[str], mix: np.ndarray | None = None
) -> Adjustment:
    """The adjustment that makes a site's recordings like those of the summary."""
    gains = np.zeros(site.own_db.shape[1])
    # Unequal gains change the mean spectrum, and the mix changes the channels' levels.
    for _ in range(2):
        truth = _response(summary, site, site.after(gains), mix)[1]
        gains = _gains(summary, site, truth)
    knots_hz, truth, response = _response(summary, site, site.after(gains), mix)
    transform = Equalise(
        gains_db={name: round(db, 2) for name, db in zip(channels, gains.tolist(), strict=True) if db},
        response_db=tuple(zip(knots_hz.round(2).tolist(), (response.round(2) + 0).tolist(), strict=True)),
    )
    return Adjustment(transform, site.subjects, tuple(truth.round(3).tolist()))


def _response(
    summary: EquipmentSummary, site: Measured, powers: np.ndarray, mix: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The knots, the site's mean truth, and the correction at the knots, as a Gaussian model's best guess."""
    centre, effects = np.array(summary.truth), np.mean(summary.effects_db, axis=1)
    within, bands = np.array(summary.covariance), powers.shape[2]
    truth = np.where(np.isnan(site.truth), np.nan if mix is None else mix, site.truth)
    unknown = np.isnan(truth[:, 0])
    left = powers.mean(axis=1) - np.mean(summary.mean_db, axis=0) - np.nan_to_num(truth - centre) @ effects
    # The means of those with and without a known truth are two observations of the same equipment.
    parts = [rows for rows in (~unknown, unknown) if rows.any()]
    seen = np.concatenate([np.average(left[rows], axis=0, weights=site.weights[rows]) for rows in parts])
    # The classes' means are themselves estimates, each from a part of the training subjects.
    noise = np.kron(np.diag([1 / site.weights[rows].sum() for rows in parts]) + 2 / summary.subjects, within)
    by_mix = np.vstack([effects.T if unknown[rows].all() else np.zeros(effects.T.shape) for rows in parts])
    mixes = np.array(summary.truth_covariance)
    top = CENTRES_HZ[bands - 1]
    knots_hz = np.append(KNOTS_HZ[top > KNOTS_HZ], top)
    lines = [np.interp(np.log(CENTRES_HZ[:bands]), np.log(knots_hz), one) for one in np.eye(len(knots_hz))]
    by_knot = np.tile(np.transpose(lines), (len(parts), 1))

    def total(prior: np.ndarray) -> np.ndarray:
        return noise + by_mix @ mixes @ by_mix.T + by_knot @ prior @ by_knot.T

    def surprise(prior: np.ndarray) -> float:
        return np.linalg.slogdet(total(prior))[1] + seen @ np.linalg.solve(total(prior), seen)

    tilt = TILT_DB * np.log2(knots_hz / 10)
    shape = np.outer(tilt, tilt) + np.diag(KNOT_DB[: len(knots_hz)] ** 2)
    priors = [np.zeros(shape.shape)] + [LEVEL_DB**2 + scale**2 * shape for scale in SCALES]
    prior = min(priors, key=surprise)
    shift = mixes @ by_mix.T @ np.linalg.solve(total(prior), seen)
    truth[unknown] = guess = (centre + shift).clip(*summary.truth_range)
    rest = np.linalg.solve(noise + by_knot @ prior @ by_knot.T, seen - by_mix @ (guess - centre))
    response = -prior @ by_knot.T @ rest
    level = np.interp(np.log(10), np.log(knots_hz), response)
    mean_truth = np.average(truth, axis=0, weights=site.weights)
    return knots_hz, mean_truth, response.clip(level - LIMIT_DB, level + LIMIT_DB)


def _gains(summary: EquipmentSummary, site: Measured, truth: np.ndarray) -> np.ndarray:
    """Those under which each channel stands to the others as in training. Zeros if it does so already."""
    expected = np.array(summary.mean_db) + np.tensordot(truth - summary.truth, summary.effects_db, 1)
    channels, bands = expected.shape
    error = np.array(summary.channel_spread_db) * np.sqrt(1 / site.subjects + 2 / summary.subjects)

    def misfit(gains: np.ndarray) -> np.ndarray:
        left = np.average(site.after(gains), axis=0, weights=site.weights) - expected
        return (left - left.mean(axis=0)) / error[:, None]

    none = np.zeros(channels)
    # Neighbours vary together, so the channels count as fewer, each with more weight.
    free = max(channels / 4, 1)
    if (
        channels < 2
        or np.square(misfit(none).mean(axis=1)).mean() < scipy.stats.chi2.isf(CHANCE, free) / free
    ):
        return none

    def residuals(gains: np.ndarray) -> np.ndarray:
        return np.append(misfit(gains) / np.sqrt(bands), gains / GAIN_DB)

    return scipy.optimize.least_squares(residuals, none, bounds=(-LIMIT_DB, LIMIT_DB), max_nfev=12).x
