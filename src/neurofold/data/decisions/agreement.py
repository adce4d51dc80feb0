"""How far readers agree with each other, and with the original labels."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from itertools import combinations

import pandas as pd
from pydantic import BaseModel

from neurofold.data.decisions.row import RANDOM, Decision, Kind, times_of
from neurofold.data.decisions.standing import Case, overlap, together, verdict
from neurofold.evaluation.intervals import Bounds, proportion

QUESTIONS: dict[Kind, str] = {"label": "labels", "quality": "quality"}
"""Any other kind asks about events. Were the questions pooled, chance would seem to agree too seldom."""


class Pair(BaseModel, frozen=True):
    """Two readers, on the cases of one question that both judged."""

    readers: tuple[str, str]
    question: str
    n: int
    agreement: float
    kappa: float | None
    """Cohen's. None if both always gave the same one answer."""

    def sentence(self, *, named: bool = True) -> str:
        """In words."""
        who = " and ".join(self.readers) if named else "Two readers"
        kappa = "" if self.kappa is None else f"; Cohen's kappa {self.kappa:.2f}"
        return f"{who} agree about {self.question} in {self.agreement:.0%} of cases (n = {self.n:,}{kappa})."


class Corrections(BaseModel, frozen=True):
    """How many of some items were corrected. The 95% interval allows for items that share a subject."""

    n: int
    corrected: int
    share: float
    interval: Bounds

    def __str__(self) -> str:
        low, high = self.interval
        return f"{self.corrected:,} of {self.n:,} ({self.share:.0%}, 95% interval {low:.0%} to {high:.0%})"


class Tally(BaseModel, frozen=True):
    """The state of a review."""

    readers: dict[str, int]
    """How many cases each has judged."""
    cases: int
    disputed: int
    pairs: tuple[Pair, ...]
    random: Corrections | None
    """Of the random sample: an estimate of how often the original labels are wrong."""
    queued: Corrections | None
    """Of the items that were picked for a reason. Those about quality count in neither."""

    def sentences(self, *, named: bool = True) -> list[str]:
        """In words, with or without the readers' names."""
        said = [pair.sentence(named=named) for pair in self.pairs]
        if self.queued:
            said.append(f"Of the items that the model picked, readers corrected {self.queued}.")
        if self.random:
            said.append(f"Of the random sample, readers corrected {self.random}.")
        elif self.queued:
            said.append("No item of the random sample was judged, so the labels' error rate is unknown.")
        return said


def tally(rows: Iterable[Decision]) -> Tally:
    """That of a table's rows."""
    cases = together(rows)
    added = defaultdict(list)
    for case in cases:
        if (row := case.agreed) and row.event and row.item.kind == "added":
            added[row.item.recording].append(row.event)
    by_reason: dict[bool, list[tuple[str, bool]]] = {True: [], False: []}
    for case in cases:
        # An added event is no item of the queue, and an unlabelled item has nothing to correct.
        queued = [row for row in case.decisions if row.item.kind not in ("added", "quality")]
        if queued and (queued[0].item.label or queued[0].item.kind != "label"):
            row, item = queued[0], queued[0].item
            stretch = times_of(*row.times)
            missed = item.kind == "background" and any(overlap(stretch, one) for one in added[item.recording])
            is_corrected = missed or bool(case.agreed and case.agreed.corrects)
            is_random = any(one.reason == RANDOM for one in queued)
            by_reason[is_random].append((row.subject or item.recording, is_corrected))
    return Tally(
        readers=dict(sorted(Counter(row.reader for case in cases for row in case.decisions).items())),
        cases=len(cases),
        disputed=sum(case.is_disputed for case in cases),
        pairs=pairs_of(cases),
        random=_corrections(by_reason[True]),
        queued=_corrections(by_reason[False]),
    )


def pairs_of(cases: Sequence[Case]) -> tuple[Pair, ...]:
    """The agreement of each two readers, on each question."""
    answers = defaultdict(list)
    for case in cases:
        for first, second in combinations(sorted(case.decisions, key=lambda row: row.reader), 2):
            apart = first.event and second.event and not overlap(first.event, second.event)
            key = (first.reader, second.reader), QUESTIONS.get(first.item.kind, "events")
            answers[key].append((verdict(first), "another event" if apart else verdict(second)))
    return tuple(_pair(*key, given) for key, given in sorted(answers.items()))


def _pair(readers: tuple[str, str], question: str, answers: list[tuple[str, str]]) -> Pair:
    # Not by scikit-learn, whose import would delay the page by a second.
    first, second = map(Counter, zip(*answers, strict=True))
    observed = sum(one == other for one, other in answers) / len(answers)
    chance = sum(count * second[answer] for answer, count in first.items()) / len(answers) ** 2
    kappa = (observed - chance) / (1 - chance) if chance < 1 else None
    return Pair(readers=readers, question=question, n=len(answers), agreement=observed, kappa=kappa)


def _corrections(items: list[tuple[str, bool]]) -> Corrections | None:
    if not items:
        return None
    subjects, hits = map(pd.Series, zip(*items, strict=True))
    share = proportion(hits, subjects)
    return Corrections(n=len(items), corrected=int(hits.sum()), share=share.value, interval=share.bounds())
