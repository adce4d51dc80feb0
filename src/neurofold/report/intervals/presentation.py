"""What the pages and files of a run say where intervals are detected."""

from collections.abc import Iterator

import pandas as pd

from neurofold._internal.text import markdown
from neurofold.errors import Notice
from neurofold.evaluation.events.counts import chance_counts, counts
from neurofold.evaluation.events.figures import METRICS, RATE, figures, lead_over_chance
from neurofold.evaluation.events.matching import TICKS_HZ, Matching
from neurofold.evaluation.summary import Summary
from neurofold.report.intervals.held_out import HeldOut, matching_of
from neurofold.report.intervals.performance import delay, interval_units, performance
from neurofold.report.intervals.subjects import mistakes, subjects
from neurofold.report.intervals.wording import (
    amount,
    bounds,
    duration,
    matching_in_words,
    rule_in_words,
    shown,
    with_bounds,
)
from neurofold.report.markdown import markdown_table
from neurofold.report.presentation import CardParts, MethodsParts, Presentation, tested_on
from neurofold.report.section import Section, Table, Tile
from neurofold.report.wording import METRIC_NAMES, several
from neurofold.targets.intervals import Intervals

MAX_MARKED = 0.2
"""Even spindles or a mouse's discharges seldom fill more of a continuous recording."""
MIN_TICKS = 2


def cautions(marked_share: float, median_s: float | None) -> Iterator[Notice]:
    """Where the tested time cannot show what the figures seem to."""
    if marked_share > MAX_MARKED:
        yield Notice(
            "little-background",
            f"Marks cover {marked_share:.0%} of the tested time. Monitoring is nearly all background, with "
            "the artefacts that cause false alarms, so these figures flatter the detector, and its threshold "
            "may be too low for such use. Train and test on continuous recordings.",
        )
    if median_s is not None and median_s < MIN_TICKS / TICKS_HZ:
        yield Notice(
            "brief-marks",
            f"Marks last only {median_s:.2g} s at the median, and overlap is counted in tenths of a second, "
            "so a right detection may count as a miss and a false alarm. Lengthen the marks.",
        )


class IntervalPresentation(Presentation):
    """Event figures as SzCORE has them, and where the detector went wrong."""

    @property
    def _matching(self) -> Matching:
        return matching_of(self.results)

    def verdict(self, summary: Summary) -> str:
        metrics, tested = summary.levels[summary.level].metrics, summary.evidence["tested"]
        lead = summary.evidence["baselines"]["lead"]
        if lead is None or metrics["sensitivity"] is None:
            claim = "No marked event was tested, so this run shows only the false alarms."
        elif lead[0] > 0:
            claim = "The detector finds events better than chance."
        else:
            claim = "This run does not show that the detector finds events better than chance."
        simulated = "On simulated data: " if summary.simulated else ""
        found = (
            f"found {tested['found']:,} of {several(tested['marks'], 'event')}, and "
            if tested["marks"]
            else ""
        )
        rate = f": {shown(RATE, metrics[RATE])} a day for the average {self.results.cohort.unit}"
        false = several(tested["false"], "false alarm") + rate if tested["false"] else "no false alarm"
        return (
            f"{simulated}{claim} It was tested on {tested_on(self.results)}. In "
            f"{duration(3600 * tested['hours'])} it {found}gave {false}."
        )

    def tiles(self, summary: Summary) -> list[Tile]:
        level = summary.levels[summary.level]
        return [
            (
                METRIC_NAMES[name],
                shown(name, level.metrics[name]),
                f"95% interval {bounds(name, level.intervals[name])}" if name in level.intervals else "",
            )
            for name in METRICS
        ]

    def performance(self) -> list[Section]:
        return [performance(self.results)]

    def evidence(self) -> dict[str, Section]:
        results = self.results
        held, counted = HeldOut.of(results), counts(results.predictions, self._matching)
        rule = rule_in_words(Intervals.rule(results.calibration))
        return {
            "delay": delay(held),
            "subjects": subjects(results, held, counted),
            "mistakes": mistakes(results, held),
            "baselines": self._against_chance(counted),
            "tested": self._tested(held, counted),
            "answers": Section("The model's rule", [rule]),
        }

    def _against_chance(self, counted: pd.DataFrame) -> Section:
        by_chance = chance_counts(self.results.predictions, self._matching)
        rows = {"The detector": figures(counted), "By chance": figures(by_chance)}
        table = pd.DataFrame(
            {"": name} | {METRIC_NAMES[key]: shown(key, row[key]) for key in METRICS}
            for name, row in rows.items()
        )
        text = (
            f"Chance is what the same detections give when they are moved to other times of their "
            f"{self.results.cohort.unit}. It is high where events are frequent or tolerances wide."
        )
        values = {
            "level": self.results.level,
            "chance": rows["By chance"],
            "lead": lead_over_chance(counted, by_chance),
        }
        return Section("Against chance", [text, Table(table)], values)

    def _tested(self, held: HeldOut, counted: pd.DataFrame) -> Section:
        table = self.results.predictions
        share = float(table["true_inside"][table["label"] >= 0].mean())
        median_s = float(held.marks["duration"].median()) if len(held.marks) else None
        values = {name: int(counted[name].sum()) for name in ("marks", "found", "false")} | {
            "hours": 24 * float(counted["days"].sum()),
            "marked_share": share,
            "median_s": median_s,
        }
        return Section("", [], values, notices=tuple(cautions(share, median_s)))

    def stratum_names(self) -> list[str]:
        return ["without events", "with events"]

    def label_names(self) -> tuple[str, list[str]]:
        return "Target", ["events"]

    def readable(self, table: pd.DataFrame) -> pd.DataFrame:
        return table.drop(columns="label")

    def held_out(self) -> pd.DataFrame:
        """A row for each mark, and for each detection that matches none."""
        held = HeldOut.of(self.results)
        marks = held.marks.rename(columns={"found": "predicted_event"}).assign(true_event=True)
        false = held.detections[held.detections["false"]].drop(columns="false")
        rows = pd.concat([marks, false.assign(true_event=False, predicted_event=True)])
        return rows.sort_values(["recording", "onset"])

    def card(self, summary: Summary) -> CardParts:
        level, chance = summary.levels[summary.level], summary.evidence["baselines"]["chance"]
        rows = [(METRIC_NAMES[name], with_bounds(level, name), shown(name, chance[name])) for name in METRICS]
        tested = summary.evidence["tested"]
        typical = f", with a median length of {amount(tested['median_s'])} s" if tested["marks"] else ""
        table = markdown_table(["Held out, by event", "Detector (95% interval)", "By chance"], rows)
        return CardParts(
            use="finding events",
            figures=f"{table}\n\n{markdown(matching_in_words(self._matching))}",
            limit=(
                f"It was tested on events that filled {tested['marked_share']:.2%} of the time{typical}. Its "
                "detections are candidates for review, and a recording without any may still hold events."
            ),
            answers=[markdown(rule_in_words(Intervals.rule(self.results.calibration)))],
        )

    def methods(self, summary: Summary) -> MethodsParts:
        unit = self.results.cohort.unit
        testing = [
            "Each fold's smoothing, threshold, merging and shortest event were chosen for the mean event F1 "
            "on its own training data, from scores that were held out from fitting unless events were few.",
            rule_in_words(Intervals.rule(self.results.calibration), "For the final model, an event"),
            "Events were scored as by SzCORE's timescoring.",
            matching_in_words(self._matching),
            f"Figures were computed for each {unit} and then averaged.",
        ]
        if summary.levels[summary.level].intervals:
            testing.append(f"Their 95% intervals are over {interval_units(self.results)}.")
        return MethodsParts("with the start and end of each event marked", [], testing)
