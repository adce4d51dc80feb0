"""What a version stores to put its answers in context: each class's spectrum, and its record in testing."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from pydantic import BaseModel

from neurofold.errors import InputError
from neurofold.evaluation.intervals import Bounds, Estimate

FORMAT, FILE = 1, "norms.json"
MIN_SUBJECTS = 5
"""The summary of fewer would say too much about each of them."""


class ClassSpectrum(BaseModel, frozen=True):
    """The mean and the standard deviation over subjects, at each point of the axis."""

    subjects: int
    mean: tuple[float, ...]
    spread: tuple[float, ...]


class Tally(BaseModel, frozen=True):
    """How many held-out answers named a class, with or without doubt, and how many of those were right."""

    label: str
    uncertain: bool
    count: int
    right: int
    subjects: int


class Figure(BaseModel, frozen=True):
    """A value with its 95% interval."""

    value: float
    interval: Bounds | None = None

    @classmethod
    def of(cls, estimate: Estimate) -> "Figure":
        """With the estimate's own bounds."""
        return cls(value=estimate.value, interval=estimate.bounds())


class CardFigures(BaseModel, frozen=True):
    """Of the held-out answers for whole recordings, which `monitor` compares those in service with."""

    subjects: float
    """How many subjects of equal weight they rest on."""
    mistakes: float | None
    """The share of `Scoring.mistakes`."""
    performance: dict[str, Figure]
    scores: dict[str, Figure] = {}


class AnswerContext(BaseModel, frozen=True):
    """`axis` is in Hz, for spectra in decibels, or in ppm. The tallies count answers for one `level`."""

    format: int = FORMAT
    axis: tuple[float, ...] = ()
    spectra: dict[str, ClassSpectrum] = {}
    average_reference: bool = False
    """Whether those spectra are of channels less their mean."""
    level: str = "recording"
    tallies: tuple[Tally, ...] = ()
    figures: CardFigures | None = None

    def write(self, folder: Path) -> None:
        """Store them among a version's files."""
        (folder / FILE).write_text(self.model_dump_json(), encoding="utf-8")


class _Format(BaseModel):
    format: int


def read_context(folder: Path) -> AnswerContext | None:
    """A version's; None for one that was registered without."""
    if not (folder / FILE).exists():
        return None
    text = (folder / FILE).read_bytes()
    found = _Format.model_validate_json(text).format
    if found > FORMAT:
        raise InputError(folder, f"holds class summaries of format {found}", "Upgrade neurofold.")
    return AnswerContext.model_validate_json(text)


def class_spectra(values: np.ndarray, labels: np.ndarray, classes: Sequence[str]) -> dict[str, ClassSpectrum]:
    """Summarise (subjects, points). A class of fewer than MIN_SUBJECTS is left out."""

    def rounded(points: np.ndarray) -> tuple[float, ...]:
        return tuple(float(f"{value:.4g}") for value in points)

    by_class = {name: values[labels == label] for label, name in enumerate(classes)}
    return {
        name: ClassSpectrum(subjects=len(own), mean=rounded(own.mean(0)), spread=rounded(own.std(0, ddof=1)))
        for name, own in by_class.items()
        if len(own) >= MIN_SUBJECTS
    }


def tallies(answered: pd.DataFrame, classes: Sequence[str]) -> tuple[Tally, ...]:
    """Count a table of held-out `answer`, `uncertain`, `label` and `subject`."""
    return tuple(
        Tally(
            label=classes[answer],
            uncertain=uncertain,
            count=len(rows),
            right=(rows["label"] == answer).sum(),
            subjects=rows["subject"].nunique(),
        )
        for (answer, uncertain), rows in answered.groupby(["answer", "uncertain"])
    )
