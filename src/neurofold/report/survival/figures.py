"""The sections that the field expects: Kaplan-Meier by risk, the Brier score over time, and calibration."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from neurofold.evaluation.survival.brier import mean_bounds, score_bounds, squared_errors
from neurofold.evaluation.survival.curves import (
    LANDMARK,
    RISK,
    curves_in,
    kaplan_meier,
    outcomes,
    risk_table,
    time_name,
)
from neurofold.report.charts.plots import CHANCE, GREY, colour, figure
from neurofold.report.section import Block, Picture, Section, Table
from neurofold.report.wording import number, span

GROUPS = {1: ["All"], 2: ["Lower risk", "Higher risk"], 3: ["Low risk", "Middle risk", "High risk"]}
PER_GROUP, MAX_TICKS = 10, 8


def by_risk(table: pd.DataFrame, risk: Any) -> dict[str, pd.DataFrame]:
    """Thirds, or of a small cohort halves. Equal risks stay together."""
    count = 3 if table["subject"].nunique() >= 3 * PER_GROUP else 2
    places = np.ceil(pd.Series(np.asarray(risk)).rank(pct=True).to_numpy() * count - 1e-9)
    groups = [table[places == place] for place in np.unique(places)]
    return dict(zip(GROUPS[len(groups)], groups, strict=True))


def without_model(table: pd.DataFrame) -> str:
    """The name of what the Brier score is held against."""
    return "The time passed alone" if LANDMARK in table else "One curve for all"


def kaplan_meier_by_risk(table: pd.DataFrame, name: str, level: str) -> Picture:
    """With the numbers at risk below it."""
    risk, among = table[RISK], ""
    if LANDMARK in table:
        risk, among = risk - risk.groupby(table[LANDMARK]).transform("median"), " among those of one landmark"
    groups, end = by_risk(table, risk), outcomes(table)[0].max()
    drawn, (axes, below) = figure(2, height=2.3, width=7, sharex=True, height_ratios=(4, 1))
    axes.set(xlim=(-0.04 * end, 1.04 * end), ylim=(0, 1.02), ylabel="Share without the event")
    axes.locator_params(axis="x", nbins=MAX_TICKS)
    ticks = [tick for tick in axes.get_xticks() if 0 <= tick <= end]
    for place, (group, rows) in enumerate(groups.items()):
        (time, event), shade = outcomes(rows), colour(place)
        steps, censored = np.unique([0, *time]), np.unique(time[~event])
        axes.step([0, *steps], [1, *kaplan_meier(time, event, steps)], where="post", color=shade, label=group)
        axes.plot(censored, kaplan_meier(time, event, censored), "|", color=shade, ms=6)
        for tick in ticks:
            below.text(tick, place, str((time >= tick).sum()), ha="center", va="center", size=9, color=shade)
    axes.legend(frameon=False, fontsize=9)
    below.set(
        xlabel=name, ylim=(len(groups) - 0.4, -0.6), yticks=range(len(groups)), yticklabels=list(groups)
    )
    below.set_title("Number at risk", loc="left", size=9)
    caption = (
        f"Kaplan-Meier curves of the held-out {level}s, grouped by their predicted risk{among}. "
        "A tick marks the end of follow-up without the event. The further apart the curves, the more the "
        "model tells."
    )
    return Picture(drawn, caption)


def brier_over_time(table: pd.DataFrame, name: str, level: str) -> Section:
    """Of the answers, beside that of giving everyone the Kaplan-Meier curve."""
    title, errors, subjects = "The Brier score over time", squared_errors(table), table["subject"]
    if errors is None:
        return Section(title, ["Nobody tested was followed beyond the first time of a curve."])
    model, everyone = errors.integrated(errors.model), errors.integrated(errors.kaplan_meier)
    bounds = [score_bounds(column, subjects) for column in errors.model.T]
    values: dict[str, Any] = {
        "level": level,
        "times": errors.times.tolist(),
        "brier": errors.model.mean(axis=0).tolist(),
        "intervals": bounds,
        "kaplan_meier": errors.kaplan_meier.mean(axis=0).tolist(),
        "integrated": float(model.mean()),
        "integrated_kaplan_meier": float(everyone.mean()),
        "gain": float((everyone - model).mean()),
        "gain_interval": mean_bounds(everyone - model, subjects),
    }
    drawn, (axes,) = figure(height=3, width=7)
    low, high = np.array([one or (np.nan, np.nan) for one in bounds]).T
    axes.fill_between(errors.times, low, high, color=colour(0), alpha=0.18, lw=0)
    axes.plot(errors.times, values["brier"], ".-", color=colour(0), label="The model")
    axes.plot(errors.times, values["kaplan_meier"], ".-", color=GREY, label=without_model(table))
    axes.set(xlabel=name, ylabel="Brier score", ylim=(0, None))
    axes.legend(frameon=False, fontsize=9)
    gain, given = values["gain_interval"], ", given the time that has passed," if LANDMARK in table else ""
    text = (
        f"From {time_name(errors.times[0])} to {time_name(errors.times[-1])}, the Brier score averages "
        f"{number(values['integrated'], 3)}. Giving everyone the Kaplan-Meier curve{given} scores "
        f"{number(values['integrated_kaplan_meier'], 3)}. The gain is {number(values['gain'], 3)}"
        + (f" (95% interval {gain[0]:.3f} to {gain[1]:.3f})." if gain else ".")
    )
    caption = (
        "The squared error of the predicted chance of no event; lower is better. The band is a 95% interval. "
        "Those still followed stand in for the censored, which assumes that censoring is unrelated to risk."
    )
    return Section(title, [text, Picture(drawn, caption)], values)


def calibration_by_risk(table: pd.DataFrame, name: str) -> tuple[list[Block], dict[str, Any]]:
    """Predicted against observed survival, at the curve's time that is nearest to the middle of follow-up."""
    times, chances = curves_in(table)
    place = int(np.abs(times - np.median(outcomes(table)[0])).argmin())
    groups: list[dict[str, Any]] = []
    for group, rows in by_risk(table, -chances[:, place]).items():
        observed, bounds = _observed(*outcomes(rows), times[place])
        predicted = float(curves_in(rows)[1][:, place].mean())
        groups.append(
            {
                "group": group,
                "count": len(rows),
                "predicted": predicted,
                "observed": observed,
                "interval": bounds,
            }
        )
    drawn, (axes,) = figure(height=3.6, width=4)
    axes.axline((0, 0), slope=1, **CHANCE)
    for shade, one in enumerate(groups):
        axes.plot([one["predicted"]] * 2, one["interval"] or [np.nan] * 2, color=colour(shade))
        axes.plot(one["predicted"], np.array(one["observed"], float), "o", color=colour(shade))
    axes.set(xlabel="Predicted", ylabel="Observed (Kaplan-Meier)", xlim=(0, 1), ylim=(-0.02, 1.02))
    shown = pd.DataFrame(groups).assign(interval=[span(one["interval"]) for one in groups])
    caption = (
        f"The chance of no event by {time_name(times[place])} ({name}), in groups by their answers, with 95% "
        "intervals. On the dashed line the chances mean what they say."
    )
    blocks: list[Block] = [Picture(drawn, caption), Table(shown.rename(columns=str.capitalize))]
    return blocks, {"time": float(times[place]), "groups": groups}


def _observed(time: np.ndarray, event: np.ndarray, at: float) -> tuple[float | None, list[float] | None]:
    """With Greenwood's interval on the log-log scale. None if follow-up has ended before."""
    share = float(kaplan_meier(time, event, np.array([at]))[0])
    if share in (0, 1) or time.max() < at:
        return (None if share and time.max() < at else share), None
    steps, at_risk, events = risk_table(time, event)
    at_risk, events = at_risk[steps <= at], events[steps <= at]
    error = np.sqrt((events / (at_risk * (at_risk - events))).sum()) / -np.log(share)
    return share, (share ** np.exp(ndtri([0.975, 0.025]) * error)).tolist()
