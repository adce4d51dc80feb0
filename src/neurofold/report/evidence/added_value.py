"""What the signal adds to the covariates: each alone and both, on the same held-out subjects."""

from typing import Any

import numpy as np
import pandas as pd

from neurofold.errors import Notice
from neurofold.evaluation.pooling import at_level
from neurofold.evaluation.scoring import Scoring
from neurofold.evaluation.summary import Summary
from neurofold.report.presentation import presentation_of
from neurofold.report.results import Results
from neurofold.report.section import Block, Section, Table
from neurofold.report.wording import METRIC_NAMES, listed, number, span
from neurofold.study.schema import Study
from neurofold.training.covariates.stage import COVARIATES_ALONE, SIGNAL_ALONE, CovariateStage, part_of
from neurofold.training.covariates.terms import UNKNOWN, NumberCovariate, numbers

KEY = "added_value"
SIGNALS = {"eeg": "EEG", "mrs": "spectrum"}
NOTABLE = 0.5
"""Standard deviations between two strata's means."""


def figures(predictions: pd.DataFrame, level: str, scoring: Scoring, metric: str) -> dict[str, Any]:
    """The three models' figures in a metric of which more is better, and the gain of both over the first."""
    parts = {
        "covariates_alone": part_of(predictions, COVARIATES_ALONE),
        "signal_alone": part_of(predictions, SIGNAL_ALONE),
        "both": predictions,
    }
    tables = {name: at_level(scoring.study.evaluation.pooling, rows, level) for name, rows in parts.items()}
    scores = {name: scoring.score(table) for name, table in tables.items()}
    before, after = scores["covariates_alone"].get(metric), scores["both"].get(metric)
    gain = interval = None
    if before is not None and after is not None:
        gain = after - before
        interval = scoring.paired_interval([(tables["covariates_alone"], tables["both"])], metric)
    intervals = {name: scoring.intervals(table).get(metric) for name, table in tables.items()}
    # Covariates that tell nothing can fall below chance, and to make up for that is no gain.
    beats_chance = intervals["both"] and intervals["both"][0] > scoring.against_chance[1]
    return {
        "covariates": list(scoring.study.covariates),
        "metric": metric,
        "level": level,
        **{name: found.get(metric) for name, found in scores.items()},
        "gain": gain,
        "interval": interval,
        "adds": bool(interval and interval[0] > 0 and beats_chance),
        "intervals": intervals,
        "metrics": scores,
    }


def section(results: Results, stage: CovariateStage) -> Section:
    """The three figures, and how the covariates differ between the target's strata."""
    study, scoring = results.study, results.scoring
    values = figures(results.predictions, results.level, scoring, results.cohort.target.gate_metrics[0])
    signal, names, metric = SIGNALS[study.data.modality], listed(study.covariates), values["metric"]
    titles = {"covariates_alone": f"Only {names}", "signal_alone": f"Only the {signal}", "both": "Both"}
    rows = [(title, values[key], span(values["intervals"][key])) for key, title in titles.items()]
    rows.append((f"Gain of both over {names}", values["gain"], span(values["interval"])))
    table = pd.DataFrame(rows, columns=["Model", METRIC_NAMES[metric], "95% interval"])
    described, differences, imputed = _described(results, stage)
    blocks: list[Block] = [
        f"Three models were tested on the same folds. Every other figure of this report is of both together, "
        f"as is the model that answers. The {signal} alone may owe its figure to {names}, which it can "
        "mirror, so the gain is what counts.",
        Table(table, f"By {results.level}. The gain's interval is paired, over subjects."),
        Table(described, f"The covariates by {results.cohort.target.stratum}, over tested subjects."),
    ]
    notices = []
    if not values["adds"]:
        message = (
            f"The signal is not shown to add to {names}, so the model's figures may rest on those alone."
        )
        notices.append(Notice("no-added-value", message))
    if any(imputed.values()):
        counts = listed([f"{name} of {count}" for name, count in imputed.items() if count])
        message = f"Covariates were imputed where they were unknown, or a rare category: {counts} recordings."
        notices.append(Notice("covariate-imputed", message))
    return Section(
        f"What the {signal} adds to {names}",
        blocks,
        values | {"imputed": imputed, "differences": differences, "sentence": _sentence(values, results)},
        notices=tuple(notices),
        finding=" ".join(differences),
        leads=True,
    )


def _described(results: Results, stage: CovariateStage) -> tuple[pd.DataFrame, list[str], dict[str, int]]:
    """A table by stratum, a sentence for each number that differs much, and how many cells were imputed."""
    members = {member.name: member for member in results.cohort.members}
    rows = results.cohort.table().query("label >= 0")
    rows = rows[rows["recording"].isin(results.predictions["recording"].unique())].reset_index(drop=True)
    strata = dict(enumerate(presentation_of(results).stratum_names()))
    lines, differences, imputed = {}, [], {}

    def by_stratum(values: np.ndarray) -> Any:
        means = pd.Series(values).groupby([rows["label"], rows["subject"]]).mean().dropna()
        return means.groupby(level=0)

    for one in stage.covariates:
        cells = [members[name].entry.columns[one.name] for name in rows["recording"]]
        if isinstance(one, NumberCovariate):
            values = numbers(one.name, cells)
            unknown, groups = np.isnan(values), by_stratum(values)
            digits = max(1 - int(np.floor(np.log10(one.line.spread))), 0)
            means, spreads = groups.mean(), groups.std().fillna(0)
            lines[f"{one.name}: mean (SD)"] = {
                i: f"{means[i]:.{digits}f} ({spreads[i]:.{digits}f})" for i in means.index
            }
            if means.max() - means.min() > NOTABLE * one.line.spread:
                ends, medians = (means.idxmax(), means.idxmin()), groups.median()
                high, low = (
                    f"'{strata[i]}' (mean {means[i]:.{digits}f}, median {medians[i]:.{digits}f})"
                    for i in ends
                )
                differences.append(
                    f"The groups differ in {one.name}, which is higher in {high} than in {low}."
                )
        else:
            places = one.places(cells)
            unknown = places < 0
            for place, category in enumerate(one.shares):
                lines[f"{one.name}: {category}"] = by_stratum(places == place).mean().map("{:.0%}".format)
        imputed[one.name] = int(unknown.sum())
        if unknown.any():
            lines[f"{one.name}: imputed"] = by_stratum(unknown).mean().map("{:.0%}".format)
    table = pd.DataFrame({name: pd.Series(line, dtype=object) for name, line in lines.items()}).T
    return table.rename(columns=strata).reset_index(names="Covariate"), differences, imputed


def opened(verdict: str, summary: Summary) -> str:
    """A verdict, after the sentence on the added value if the study has covariates."""
    found = summary.evidence.get(KEY)
    if not found:
        return verdict
    return (
        f"{found['sentence']} What follows is of both together. {verdict.removeprefix('On simulated data: ')}"
    )


def _sentence(found: dict[str, Any], results: Results) -> str:
    signal, names = f"the {SIGNALS[results.study.data.modality]}", listed(found["covariates"])
    if found["adds"]:
        claim = f"{signal} adds to {names}"
    elif found["interval"]:
        claim = f"this run does not show that {signal} adds anything to {names}"
    else:
        claim = f"without an interval, this run cannot say whether {signal} adds to {names}"
    claim = f"On simulated data, {claim}" if results.cohort.simulated else claim[0].upper() + claim[1:]
    gain = "" if found["gain"] is None else f", a gain of {found['gain']:+.2f}"
    bounds = f" (95% interval {span(found['interval'])})" if found["interval"] else ""
    return (
        f"{claim}: {METRIC_NAMES[found['metric']]} is {number(found['covariates_alone'])} from {names} "
        f"alone, {number(found['signal_alone'])} from {signal} alone and {number(found['both'])} from both"
        f"{gain}{bounds}."
    )


def inputs(stage: CovariateStage | None) -> str:
    """For the card: what must come with a recording."""
    if stage is None:
        return ""
    kinds = [
        f"{one.name} ({'a number' if isinstance(one, NumberCovariate) else ', '.join(one.shares) or UNKNOWN})"
        for one in stage.covariates
    ]
    return f"It also needs {listed(kinds)}. A value that is given as '{UNKNOWN}' is imputed, with a warning."


def method(study: Study) -> str:
    """For the methods."""
    if not study.covariates:
        return ""
    return (
        "Within each fold, we fitted a penalised additive regression on the covariates "
        f"{listed(study.covariates)}, with a smooth term for each number, and a second that also took the "
        "signal model's inner held-out outputs, less what the covariates predict of them. The second is the "
        "model that we report. Scaling, categories and mean imputation were fitted on the fold's training "
        "subjects. The added value of the signal is the second's held-out gain over the first, with a paired "
        "95% interval over subjects."
    )
