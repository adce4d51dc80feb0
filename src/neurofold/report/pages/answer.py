"""One self-contained page for each answer. It runs no script, loads nothing, and any thread may make one."""

import pkgutil
import re
from collections.abc import Iterator, Sequence
from itertools import takewhile
from typing import Protocol

import pandas as pd
import scipy

from neurofold.data.preprocessing.channels import pick
from neurofold.evaluation.answer_context import AnswerContext
from neurofold.prediction.diagnose import Diagnosis
from neurofold.report.page import render_page
from neurofold.report.pages.answer_charts import dissent, score_over_time, spectrum, stretches, telling
from neurofold.report.section import Block, Points, Section, Table
from neurofold.report.wording import listed
from neurofold.training.model_info import ModelInfo
from neurofold.training.trained import Trained

NOTED_SHARE = 0.01
"""A channel is listed if more of it is flat, clipped or missing."""


class Version(Protocol):
    """What a page needs of a `registry.package.Package`."""

    @property
    def trained(self) -> Trained: ...
    @property
    def context(self) -> AnswerContext | None: ...
    @property
    def card(self) -> str: ...


def answer_page(package: Version, diagnosis: Diagnosis, *, model: str = "", title: str | None = None) -> str:
    """The page of a diagnosis that was not refused. Call it within `diagnosing`.

    `model` names the version, as NAME/VERSION. `title` takes the place of the recording's name.
    """
    (own,) = _own_sections(package.trained, [diagnosis])
    return _page(package, diagnosis, own, model, title or diagnosis.entry.name)


def answer_pages(package: Version, diagnoses: Sequence[Diagnosis], *, model: str = "") -> Iterator[str]:
    """`answer_page` for each. An output that joins recordings, as a time course does, sees them all."""
    for diagnosis, own in zip(diagnoses, _own_sections(package.trained, diagnoses), strict=True):
        yield _page(package, diagnosis, own, model, diagnosis.entry.name)


def _own_sections(trained: Trained, diagnoses: Sequence[Diagnosis]) -> Iterator[list[Section]]:
    """What the study's outputs add to each page."""
    sources = [
        iter(pkgutil.resolve_name(spec.sections)(spec, list(diagnoses), trained))
        for spec in trained.info.study.prediction.outputs
        if spec.sections
    ]
    for _ in diagnoses:
        yield [section for source in sources for section in next(source)]


def _page(package: Version, diagnosis: Diagnosis, own: list[Section], model: str, title: str) -> str:
    info, context = package.trained.info, package.context
    rows = telling(diagnosis, info)
    sections = [
        *own,
        score_over_time(diagnosis, info, rows),
        # A map of voxels comes with the same two spectra.
        *([] if own and "x" in diagnosis.segments else [stretches(diagnosis, info, context, rows)]),
        spectrum(diagnosis, info, context),
        _quality(diagnosis, info),
        _model(package, model or info.study.name),
    ]
    findings = [section.finding for section in own if section.finding]
    level = context.level if context else info.calibration.level if info.calibration else "recording"
    if diagnosis.events:
        record, tiles = _record(diagnosis, context if level == "recording" else None)
        doubt = "is uncertain, and leans to" if diagnosis.uncertain else "answers"
        lead = f"The model {doubt} '{diagnosis.label}'. It found {diagnosis.events.sentence()}"
        findings, rate = [record, *findings], len(diagnosis.events.found) / diagnosis.events.hours
        tiles.insert(0, ("Events", f"{len(diagnosis.events.found):,}", f"{rate:,.1f} an hour"))
    elif level != "recording":
        # Such a model finds things within a recording, so what it found comes before any verdict.
        lead, *findings = [*findings, *_by_segment(diagnosis, info, context)]
        tiles = []
    else:
        record, tiles = _record(diagnosis, context)
        lead, findings = _verdict(diagnosis, info), [record, *dissent(diagnosis, info), *findings]
        tiles = [(name, percent(p), "probability") for name, p in diagnosis.probabilities.items()] + tiles
    return render_page(
        title,
        sections,
        answer=lead,
        findings=findings,
        tiles=tiles,
        notices=diagnosis.notices,
        simulated=any(notice.code == "simulated" for notice in diagnosis.notices),
        about=model,
    )


def _verdict(diagnosis: Diagnosis, info: ModelInfo) -> str:
    label = str(diagnosis.label)
    chance = percent(diagnosis.probabilities[label])
    if diagnosis.uncertain:
        text = f"The model is uncertain. It leans to '{label}', with a probability of {chance}."
    else:
        text = f"The model's answer is '{label}', with a probability of {chance}."
    threshold = info.calibration.threshold if info.calibration else None
    if threshold is not None and diagnosis.probabilities[label] < max(diagnosis.probabilities.values()):
        text += f" It answers '{info.classes[1]}' from {percent(threshold)} up, and not from 50%."
    return text if info.calibration else f"{text} That probability is not calibrated."


def _record(diagnosis: Diagnosis, context: AnswerContext | None) -> tuple[str, list[tuple[str, str, str]]]:
    """How often the folds' models were right with this label and this doubt."""
    if context is None or not context.tallies:
        return "This version has no record of how often such answers were right.", []
    such = (
        f"leant to '{diagnosis.label}'" if diagnosis.uncertain else f"gave '{diagnosis.label}' without doubt"
    )
    wanted = diagnosis.label, diagnosis.uncertain
    if not (one := next((t for t in context.tallies if (t.label, t.uncertain) == wanted), None)):
        return f"In testing it never {such}, so how often that is right is not known.", []
    text = f"In testing it {such} for {_several(one.count, 'held-out recording')}"
    share, bounds = one.right / one.count, ""
    if one.subjects == one.count:
        # Clopper and Pearson's interval, which needs answers that are independent of each other.
        wrong = one.count - one.right
        low = scipy.special.betaincinv(one.right, wrong + 1, 0.025) if one.right else 0
        high = scipy.special.betaincinv(one.right + 1, wrong, 0.975) if wrong else 1
        bounds = f"; 95% interval {low:.0%} to {high:.0%}"
    else:
        text += f" of {_several(one.subjects, 'subject')}"
    text += (
        f", and was right for {one.right:,} ({share:.0%}{bounds}). That holds for the study's mix of classes."
    )
    return text, [("Right in testing", f"{one.right:,} of {one.count:,}", "such answers")]


def _by_segment(diagnosis: Diagnosis, info: ModelInfo, context: AnswerContext | None) -> list[str]:
    """For a model whose labels change within a recording, and which was therefore tested on parts."""
    chance = percent(diagnosis.probabilities[str(diagnosis.label)])
    texts = [
        f"Over the whole recording the model {'leans to' if diagnosis.uncertain else 'gives'} "
        f"'{diagnosis.label}' ({chance}). It was tested on parts of recordings, and not on such a whole."
    ]
    shares, unit = [], context.level if context else ""
    for name in info.classes:
        own = [tally for tally in (context.tallies if context else ()) if tally.label == name]
        if count := sum(tally.count for tally in own):
            shares.append(
                f"{sum(tally.right for tally in own) / count:.0%} of the {count:,} it called '{name}'"
            )
    return texts + [f"Of held-out {unit}s, it was right for {listed(shares)}." for _ in shares[:1]]


def _quality(diagnosis: Diagnosis, info: ModelInfo) -> Section:
    facts, title = diagnosis.facts, "Signal quality"
    assert facts is not None
    if facts.modality == "mrs":
        spectra = _share(len(diagnosis.segments), facts.spectra, "spectrum", "spectra")
        return Section(title, [f"There was signal to score in {spectra}."])
    used = pick(facts.channels, info.study.preprocessing)[0]
    rows = [
        (c.name, *(f"{share:.1%}" for share in shares))
        for c in used
        if max(shares := (c.flat_share, c.clipped_share, c.missing_share)) > NOTED_SHARE
    ]
    text = (
        f"The recording lasts {facts.duration_s:,.0f} s. {_several(len(diagnosis.segments), 'segment')} from "
        f"{_share(len(used), len(facts.channels), 'channel', 'channels')} went into the answer."
    )
    if not rows:
        return Section(
            title,
            [f"{text} No channel used is over {NOTED_SHARE:.0%} flat, clipped or missing."],
        )
    table = pd.DataFrame(rows, columns=["Channel", "Flat", "Clipped", "Missing"])
    return Section(title, [text, Table(table, "Channels that lost some of their signal.")])


def _model(package: Version, name: str) -> Section:
    """The card is the one place where every version, however old, keeps its use, figures and limits."""
    info = package.trained.info
    blocks: list[Block] = [f"{name}, trained with neurofold {info.code_version}."]
    blocks += [*_from_card(package.card, "Intended use"), *_from_card(package.card, "Figures")[:1]]
    limits = [line.removeprefix("- ") for line in _from_card(package.card, "Limits")]
    return Section("The model and its limits", [*blocks, *[Points(limits)] * bool(limits)])


def _from_card(card: str, heading: str) -> list[str]:
    """The lines under a heading, as plain text."""
    lines = card.partition(f"\n## {heading}\n")[2].splitlines()
    own = takewhile(lambda line: not line.startswith("## "), lines)
    return [re.sub(r"\\(.)", r"\1", line) for line in own if line]


def percent(probability: float) -> str:
    """No model is certain, so rounding never makes it seem so."""
    return ">99%" if probability > 0.99 else "<1%" if probability < 0.01 else f"{probability:.0%}"


def _share(count: int, total: int, one: str, many: str) -> str:
    if count < total:
        return f"{count:,} of its {total:,} {many}"
    return f"its one {one}" if total == 1 else f"all of its {total:,} {many}"


def _several(count: int, one: str, many: str = "") -> str:
    return f"{count:,} {one if count == 1 else many or one + 's'}"
