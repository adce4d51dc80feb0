"""What the model relies on, by band and channel or by ppm. `explain.reliance` has the method."""

from typing import Literal

import numpy as np
import pandas as pd
from pydantic import PositiveInt

from neurofold._internal.hashing import seed_of
from neurofold.data.folds.plan import within
from neurofold.data.preprocessing.axes import ppm_of
from neurofold.evaluation.pooling import counted, log_probabilities
from neurofold.explain.parts import BANDS_HZ, Part, eeg_parts, mrs_parts
from neurofold.explain.reliance import (
    ALPHA,
    MAX_CHANNELS,
    STEP,
    Contrast,
    Gap,
    Shift,
    directions,
    shifter,
    slopes,
    summarise,
)
from neurofold.explain.sample import Sample
from neurofold.explain.signals import COMMON, traces
from neurofold.report.analyses.explanation.reliance_wording import blocks, finding
from neurofold.report.results import Results
from neurofold.report.section import Section
from neurofold.study.kinds import Analysis
from neurofold.study.spec import implements
from neurofold.training.outcome import Outcome

TITLE, FILE = "What the model relies on", "reliance.csv"
UNFIT = "This needs EEG, or spectra on a ppm axis, that is preprocessed alike in every fold."
PROBE_VALUES, MAX_PROBE = 5_000_000, 16
"""The samples that all folds' models score in all, and the most segments in one probe."""


class RelianceAnalysis(Analysis):
    """The bands and channels, or regions in ppm, that account for the gap between held-out scores."""

    name: Literal["reliance"] = "reliance"
    segments: PositiveInt | None = None
    """The held-out segments that each fold's model is probed with; null means as many as take about 2 s."""


@implements(RelianceAnalysis)
def section(spec: RelianceAnalysis, results: Results) -> Section:
    """Also written as reliance.csv."""

    settings, sample = results.study.preprocessing, results.sample
    if sample is None or any(outcome.info.study.preprocessing != settings for outcome in results.folds):
        return Section(TITLE, [UNFIT], leads=True)
    if not (contrasts := measure(spec, results, sample)):
        return Section(TITLE, ["No fold had two classes to train on and held-out data of them."], leads=True)
    sentence = finding(contrasts)
    values = {
        "finding": sentence,
        "stable": {one.second: one.table["name"][one.table["stable"]].tolist() for one in contrasts},
    }
    tables = [
        one.table.assign(lowest_fold=one.by_fold.min(axis=0), highest_fold=one.by_fold.max(axis=0))
        for one in contrasts
    ]
    every = pd.concat(tables, keys=[one.second for one in contrasts], names=["class"]).reset_index(0)
    return Section(TITLE, blocks(contrasts, results), values, {FILE: every}, finding=sentence, leads=True)


def measure(spec: RelianceAnalysis, results: Results, sample: Sample) -> list[Contrast]:
    """Each fold's model is probed on its own held-out data."""

    settings, index, classes = results.study.preprocessing, sample.examples.index, results.classes
    channels = [*results.folds[0].info.channels, *[COMMON] * sample.common]
    parts = eeg_parts(sample.axis, channels) if ppm_of(settings) is None else mrs_parts(sample.axis)
    cost = min(len(parts), MAX_CHANNELS + len(BANDS_HZ)) * len(results.folds) * np.prod(sample.examples.shape)
    size = spec.segments or int(np.clip(PROBE_VALUES // cost, 2, MAX_PROBE))
    rng = np.random.default_rng(seed_of(results.study.seed, spec.name))
    found: dict[int, list[tuple[np.ndarray, np.ndarray, np.ndarray]]] = {}
    responses, folded = [], []
    for number, outcome in enumerate(results.folds):
        train, test = (within(pieces, index) for pieces in (outcome.fold.train, outcome.fold.test))
        known, owners = sample.by_subject(sample.whole, train)
        centres = {label: known[rows].mean(axis=0) for label, rows in owners.groupby("label").indices.items()}
        if 0 not in centres or len(centres) < 2 or not test.any():
            continue
        changes = directions(np.array([centres[label] for label in sorted(centres)]), parts)
        shift = shifter(_probe(results, sample, test, size, rng), settings, sample.common)
        # Folds step forwards and back in turn, so that the score's curvature cancels.
        responses.append(_response(outcome, shift, changes, STEP * (-1) ** number))
        folded.append((number, test, centres, changes))
    for (number, test, centres, changes), response in zip(folded, responses, strict=True):
        held_out, tested = sample.by_subject(sample.whole, test)
        for label in centres.keys() - {0}:
            rows = tested["label"].isin((0, label)).to_numpy()
            along = np.tensordot(
                held_out[rows] - (centres[0] + centres[label]) / 2, changes, ((1, 2), (1, 2))
            )
            second = tested["label"].to_numpy()[rows] == label
            piece = along * response[:, label], second, np.full(len(second), number)
            found.setdefault(int(label), []).append(piece)
    contrasts = []
    for label, pieces in sorted(found.items()):
        values, second, folds = map(np.concatenate, zip(*pieces, strict=True))
        if 0 < second.sum() < len(second):
            gap, separated = _gap(results, label)
            table, by_fold = summarise(values, second, folds, parts, separated)
            table["difference"] = _differences(sample, parts, label)
            contrasts.append(Contrast(classes[0], classes[label], table, by_fold, gap, separated))
    return contrasts


def _response(outcome: Outcome, shift: Shift, changes: np.ndarray, step: float) -> np.ndarray:

    return slopes(outcome.model(), shift, changes, step)


def _probe(
    results: Results, sample: Sample, rows: np.ndarray, size: int, rng: np.random.Generator
) -> np.ndarray:
    """Traces or MR spectra of some of these rows, from each class and subject in turn."""

    examples, settings = sample.examples, results.study.preprocessing
    index = examples.index.iloc[rng.permutation(np.flatnonzero(rows))]
    index = index.iloc[index.groupby("subject", observed=True).cumcount().argsort(kind="stable")]
    index = index.iloc[index.groupby("label").cumcount().argsort(kind="stable")[:size]]
    if ppm_of(settings) is not None:
        return examples.load(index.index.to_numpy())
    entries = {member.name: member.entry for member in results.cohort.members}
    groups = index.groupby("recording", observed=True).groups
    return np.concatenate(
        [traces(examples, own.to_numpy(), entries[k], settings) for k, own in groups.items()]
    )


def _gap(results: Results, label: int) -> tuple[float, bool]:
    """How far apart the two classes' held-out log-odds lie, and whether both that and the AUC beat chance."""

    rows = counted(results.predictions)
    rows = rows[rows["label"].isin((0, label))]
    logs = log_probabilities(rows)
    odds = rows.assign(odds=logs[:, label] - logs[:, 0]).groupby(["fold", "subject", "label"], observed=True)
    means = odds["odds"].mean()
    gap = Gap.of(means.to_numpy()[:, None], means.index.get_level_values("label") == label)
    lowest_auc = results.levels[results.level].intervals.get("auc", (1, 1))[0]
    return float(gap.size[0]), bool(gap.p[0] < ALPHA and lowest_auc > 0.5)


def _differences(sample: Sample, parts: list[Part], label: int) -> list[float]:
    """Within each part, the class's mean spectrum less the first's, weighted to where they differ."""
    means, owners = sample.by_subject(sample.whole)
    change = means[owners["label"] == label].mean(axis=0) - means[owners["label"] == 0].mean(axis=0)
    weights = np.square(change) + 1e-30
    return [float(np.average(change[part.mask], weights=weights[part.mask])) for part in parts]
