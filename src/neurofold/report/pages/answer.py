"""One self-contained page for each answer. It runs no script, loads nothing, and any thread may make one."""

import pkgutil
import re
from collections.abc import Iterator, Sequence
from itertools import takewhile
from typing import Protocol

from neurofold.evaluation.answer_context import AnswerContext
from neurofold.prediction.diagnose import Diagnosis
from neurofold.prediction.logged import case_of
from neurofold.report.page import render_page
from neurofold.report.pages.answer_quality import quality_section
from neurofold.report.section import Block, Explained, Points, Section
from neurofold.training.trained import Trained

ASSUMED = {
    "rate_hz": "a sampling rate of {:g} Hz",
    "unit": "the unit {}",
    "positions": "the electrodes' positions as given",
    "spectrometer_mhz": "a spectrometer frequency of {:g} MHz",
    "bandwidth_hz": "a bandwidth of {:g} Hz",
}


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

    `model` names the version, as NAME/VERSION. `title` takes the place of the recording's name and path.
    """
    (own,) = _own_sections(package.trained, [diagnosis])
    return _page(package, diagnosis, own, model, title)


def answer_pages(
    package: Version, diagnoses: Sequence[Diagnosis], *, model: str = "", among: Sequence[Diagnosis] = ()
) -> Iterator[str]:
    """`answer_page` for each. An output that joins recordings sees them all, and those they are `among`."""
    # The others come last, so that their own sections are never made.
    wanted = set(map(id, diagnoses))
    everyone = [*diagnoses, *(one for one in among if id(one) not in wanted)]
    for diagnosis, own in zip(diagnoses, _own_sections(package.trained, everyone), strict=False):
        yield _page(package, diagnosis, own, model, None)


def _own_sections(trained: Trained, diagnoses: Sequence[Diagnosis]) -> Iterator[list[Section]]:
    """What the study's outputs add to each page."""
    sources = [
        iter(pkgutil.resolve_name(spec.sections)(spec, list(diagnoses), trained))
        for spec in trained.info.study.prediction.outputs
        if spec.sections
    ]
    for _ in diagnoses:
        yield [section for source in sources for section in next(source)]


def _page(package: Version, diagnosis: Diagnosis, own: list[Section], model: str, title: str | None) -> str:
    info, context = package.trained.info, package.context
    top: Explained = pkgutil.resolve_name(info.study.target.answer_page)(diagnosis, info, context, own)
    quality = quality_section(diagnosis, info.study.preprocessing)
    return render_page(
        title or diagnosis.entry.name,
        [*own, *top.sections, quality, _model(package, model or info.study.name)],
        answer=top.lead,
        findings=[*_covariates(diagnosis), *_assumed(diagnosis), *top.findings],
        tiles=top.tiles,
        notices=diagnosis.notices,
        simulated=any(notice.code == "simulated" for notice in diagnosis.notices),
        about=model,
        source=_case(diagnosis) if title else diagnosis.source,
    )


def _covariates(diagnosis: Diagnosis) -> list[str]:
    given = "; ".join(f"{name} {value or 'unknown'}" for name, value in diagnosis.covariates.items())
    return [f"The answer rests on the signal and on: {given}."] if given else []


def _assumed(diagnosis: Diagnosis) -> list[str]:
    assumed, rate_hz = diagnosis.assumed, diagnosis.entry.hints.rate_hz
    listed = "; ".join(ASSUMED[name].format(value) for name, value in assumed.items())
    lines = [f"Assumed, unless the file states it: {listed}."] if listed else []
    if rate_hz and "rate_hz" not in assumed:
        lines.append(f"The file states its own sampling rate, so {rate_hz:g} Hz was not used.")
    return lines


def _case(diagnosis: Diagnosis) -> str:
    case = case_of(diagnosis.entry)
    return f"Case {case}" if case else ""


def _model(package: Version, name: str) -> Section:
    """The card is the one place where every version, however old, keeps its use, figures and limits."""
    info = package.trained.info
    blocks: list[Block] = [f"{name}, trained with neurofold {info.code_version}."]
    blocks += [*_from_card(package.card, "Intended use"), *_from_card(package.card, "Figures")[:1]]
    limits = [line.removeprefix("- ") for line in _from_card(package.card, "Limits")]
    return Section("The model and its limits", [*blocks, Points(limits)] if limits else blocks)


def _from_card(card: str, heading: str) -> list[str]:
    """The lines under a heading, as plain text."""
    lines = card.partition(f"\n## {heading}\n")[2].splitlines()
    own = takewhile(lambda line: not line.startswith("## "), lines)
    return [re.sub(r"\\(.)", r"\1", line) for line in own if line]
