"""How predicted values agree with the true ones: overall, at the extremes, and within a subject."""

import numpy as np
import pandas as pd

from neurofold.errors import Notice
from neurofold.evaluation.metrics import plain
from neurofold.evaluation.number_scoring import PREDICTED, TRUE
from neurofold.evaluation.pooling import MIX
from neurofold.report.charts.plots import CHANCE, GREY, colour, figure
from neurofold.report.results import Results
from neurofold.report.section import Picture, Section, Table
from neurofold.report.wording import METRIC_NAMES, number, span, with_interval

SHRUNK_SLOPE = 0.9
"""Below this slope of predicted on true values, regression to the mean is worth a warning."""


def agreement(results: Results) -> Section:
    """Bland and Altman's bias and limits, and how far predictions lean towards the mean."""
    table, name = results.at(results.level), results.study.target.label
    errors = table[PREDICTED] - table[TRUE]
    bias, reach = errors.mean(), 1.96 * spread_of(errors, table["subject"])
    slope = table[PREDICTED].cov(table[TRUE]) / table[TRUE].var() if table[TRUE].nunique() > 1 else np.nan
    values = plain({"bias": bias, "lower_limit": bias - reach, "upper_limit": bias + reach, "slope": slope})
    text = (
        f"Predicted less true {name} is {bias:+.3g} on average. The 95% limits of agreement are "
        f"{bias - reach:+.3g} and {bias + reach:+.3g}."
    )
    if table["subject"].duplicated().any():
        text += " They allow for repeated measures, by adding the variances within and between subjects."
    picture = _bland_altman(results, bias, reach)
    notices = (_regression_to_the_mean(table, name, slope),) if slope < SHRUNK_SLOPE else ()
    return Section("Agreement", [text, picture], {"level": results.level, **values}, notices=notices)


def spread_of(errors: pd.Series, subjects: pd.Series) -> float:
    """The standard deviation of one error, by Bland and Altman's method for repeated measures."""
    groups = errors.groupby(subjects, observed=True)
    sizes, total = groups.size(), len(errors)
    if not 1 < len(sizes) < total:
        return float(errors.std())
    within = np.square(errors - groups.transform("mean")).sum() / (total - len(sizes))
    between = (sizes * np.square(groups.mean() - errors.mean())).sum() / (len(sizes) - 1)
    usual_size = (total**2 - np.square(sizes).sum()) / ((len(sizes) - 1) * total)
    return float(np.sqrt(within + max(between - within, 0) / usual_size))


def _bland_altman(results: Results, bias: float, reach: float) -> Picture:
    points, name = results.levels[results.level].plots["values"], results.study.target.label
    true, predicted = np.array([points["true"], points["predicted"]], float)
    drawn, (axes,) = figure(height=3.4, width=6)
    axes.plot((true + predicted) / 2, predicted - true, "o", color=colour(0), ms=4, alpha=0.7)
    axes.axhline(bias, color=GREY, lw=1.2)
    for limit in (bias - reach, bias + reach):
        axes.axhline(limit, **CHANCE)
    axes.set(xlabel=f"Mean of true and predicted {name}", ylabel="Predicted less true")
    caption = (
        f"Bland-Altman plot of the held-out {results.level}s. The solid line is the mean error, and the "
        "dashed lines are the limits of agreement, 1.96 standard deviations to either side."
    )
    return Picture(drawn, caption)


def _regression_to_the_mean(table: pd.DataFrame, name: str, slope: float) -> Notice:
    errors = table[PREDICTED] - table[TRUE]
    low = errors[table[TRUE] <= table[TRUE].quantile(1 / 3)].mean()
    high = errors[table[TRUE] >= table[TRUE].quantile(2 / 3)].mean()
    message = (
        f"Predictions show regression to the mean: they change by {slope:.2f} for each unit of true {name}. "
        f"The mean error is {low:+.3g} in the lowest third and {high:+.3g} in the highest, where intervals "
        "also hold less often. So predicted less true, such as a brain-age gap, goes with anything that "
        f"goes with {name}: adjust for the true value before you interpret it."
    )
    return Notice("regression-to-the-mean", message)


def within_subjects(results: Results) -> Section | None:
    """Where a subject's values differ: whether the model tells subjects apart, and follows each one."""
    level, name = results.level, results.study.target.label
    means = results.levels[level].subject_means
    if means is None:
        return None
    table = results.at(level)
    table = table[table.groupby("subject", observed=True)[TRUE].transform("nunique") > 1]
    count = table["subject"].nunique()
    r, bounds = results.scoring.skill_within(table.assign(**{MIX: pd.factorize(table["subject"])[0]}))
    shown = "is shown" if bounds and bounds[0] > 0 else "is not shown"
    interval = f" (95% interval {span(bounds)})" if bounds else ""
    text = (
        f"{count:,} of {means.count:,} subjects have {level}s with different values of {name}. So the "
        f"headline and the gate go by {level}, with intervals over subjects. The model {shown} to follow "
        f"changes within a subject: about each one's own mean, predicted and true values correlate at "
        f"{number(r)}{interval}."
    )
    figures = {METRIC_NAMES[metric]: [with_interval(means, metric)] for metric in means.metrics}
    caption = "By subject: the mean of each one's predictions against the mean of its true values."
    values = {"subjects": count, "r": r, "interval": bounds}
    return Section("Between and within subjects", [text, Table(pd.DataFrame(figures), caption)], values)
