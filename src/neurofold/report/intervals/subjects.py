"""Each subject's figures and timeline, and the mistakes on their traces."""

from functools import partial

import numpy as np
import pandas as pd

from neurofold.data.manifests.sources import open_entry
from neurofold.evaluation.events.figures import METRICS, RATE, by_subject
from neurofold.readers.recording import Recording
from neurofold.report.charts.event_trace import NOTE, event_figure, excerpts
from neurofold.report.charts.plots import colour
from neurofold.report.charts.timelines import Lane, timelines_figure
from neurofold.report.intervals.held_out import HeldOut, spans
from neurofold.report.intervals.wording import amount, duration
from neurofold.report.results import Results
from neurofold.report.section import Block, Picture, Section, Table
from neurofold.report.wording import METRIC_NAMES, several

MAX_LANES, MAX_PICTURES = 30, 4
FOUND, MISSED, FALSE = "Found", "Missed", "False alarm"
ROWS = ({FOUND: colour(0), MISSED: colour(1)}, {FALSE: colour(7)})


def subjects(results: Results, held: HeldOut, counts: pd.DataFrame) -> Section:
    """The table has all of them, and the timelines a bounded number."""
    table, unit = by_subject(counts), results.cohort.unit
    table = (
        table.sort_index()
        .sort_values("f1", kind="stable")
        .astype(dict.fromkeys(["marks", "found", "false"], int))
    )
    table = table.assign(hours=24 * table["days"])[["hours", "marks", "found", "false", *METRICS]]
    headings = {"hours": "Hours", "marks": "Marks", "found": "Found", "false": "False alarms", **METRIC_NAMES}
    rounded = table.assign(**{name: table[name].map(amount) for name in ("hours", RATE)})
    mistakes = table["marks"] - table["found"] + table["false"]
    drawn = sorted(mistakes.nlargest(MAX_LANES).index)
    some = (
        f" Of {len(table):,}, the {MAX_LANES} with the most mistakes are drawn."
        if len(table) > MAX_LANES
        else ""
    )
    caption = (
        f"Each {unit}'s marks above, and false alarms below. Recordings follow each other in order of time, "
        f"without the time between them.{some}"
    )
    lanes = [_lane(results, held, subject) for subject in drawn]
    blocks: list[Block] = [
        Picture(timelines_figure(lanes, ROWS, "the first recording began"), caption),
        Table(
            rounded.rename(columns=headings).reset_index(names=unit.capitalize()),
            f"Each {unit}, the lowest F1 first. One without marks has an F1 only if there is a false alarm.",
        ),
    ]
    exports = {
        "detections.csv": held.given.round(4),
        "marks.csv": held.marks.round(4),
        "subjects.csv": table.reset_index(),
    }
    return Section(f"By {unit}", blocks, exports=exports)


def _lane(results: Results, held: HeldOut, subject: str) -> Lane:
    members = [one for one in results.cohort.members if one.subject == subject]
    members.sort(key=lambda one: (one.start_s or 0, one.name))
    lengths_s = pd.Series({one.name: one.facts.duration_s for one in members})
    starts_s = lengths_s.cumsum() - lengths_s

    def placed(events: pd.DataFrame) -> np.ndarray:
        own = events[events["subject"] == subject]
        return spans(own.assign(onset=own["onset"] + starts_s[own["recording"]].to_numpy()))

    marks, false = held.marks, held.detections[held.detections["false"]]
    kinds = {FOUND: marks[marks["found"]], MISSED: marks[~marks["found"]], FALSE: false}
    return Lane(subject, placed(held.read), {name: placed(events) for name, events in kinds.items()})


def mistakes(results: Results, held: HeldOut) -> Section:
    """The longest misses and the surest false alarms, from as many subjects as there are."""
    missed, false = held.marks[~held.marks["found"]], held.detections[held.detections["false"]]
    if missed.empty and false.empty:
        return Section("Misses and false alarms", ["No mark was missed, and no detection was false."])
    blocks: list[Block] = [
        f"Of {several(len(held.marks), 'mark')}, {len(missed):,} went undetected. Of "
        f"{several(len(held.detections), 'detection')}, {len(false):,} met no mark. The longest misses "
        "and the surest false alarms follow; a false alarm may be an event that nobody marked. Marks are a "
        f"blue bar, and detections are shaded. {NOTE}"
    ]
    for kind, events, order in ((MISSED, missed, "duration"), (FALSE, false, "probability")):
        ranked = events.sort_values(order, ascending=False, kind="stable")
        turns = ranked.groupby("subject").cumcount().nsmallest(MAX_PICTURES)
        blocks += [_on_traces(results, held, kind, event) for _, event in ranked.loc[turns.index].iterrows()]
    return Section("Misses and false alarms", blocks)


def _on_traces(results: Results, held: HeldOut, kind: str, event: pd.Series) -> Picture:
    name, onset_s = event["recording"], event["onset"]
    member = next(one for one in results.cohort.members if one.name == name)
    with open_entry(member.entry) as recording:
        assert isinstance(recording, Recording)
        views = excerpts(recording, results.study.preprocessing, onset_s, onset_s + event["duration"])
    near = (spans(events[events["recording"] == name]) for events in (held.given, held.marks))
    caption = (
        f"{kind}: {name} at {onset_s:,.1f} s, for {duration(event['duration'])}. "
        f"The highest score there was {event['probability']:.3f}."
    )
    return Picture(partial(event_figure, views, *near), caption)
