"""From a covariate's cells to the terms of a regression. Nothing stored here is any one subject's value."""

import re
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from pydantic import BaseModel

from neurofold.errors import InputError
from neurofold.readers.tables.cells import BadCell, as_names, clean, is_missing, is_number, parse_numbers

UNKNOWN = "unknown"
MIN_SUBJECTS = 3
"""The fewest from whom a mean is taken, or for whom a category is named."""
KNOTS, KNOT_WIDTH, FAR = np.linspace(-2.25, 2.25, 7), 0.75, 5
"""In standard deviations, since quantiles would be subjects' own values. A value counts as at most `FAR`."""


def stated(cells: Sequence[str]) -> list[str]:
    """The cells, blank where they give no value."""
    return ["" if cell.casefold() == UNKNOWN else cell for cell in as_names([clean(cell) for cell in cells])]


def numbers(name: str, cells: Sequence[str]) -> np.ndarray:
    """NaN for a cell that is no number."""
    texts = [cell if is_number(cell) else "" for cell in stated(cells)]
    try:
        values = parse_numbers(texts)
    except BadCell as error:
        raise InputError(
            f"the covariate {name}", f"'{texts[error.index]}' {error.cause}", error.remedy
        ) from None
    return np.where(np.isfinite(values), values, np.nan)


def words(cells: Sequence[str]) -> list[str]:
    """The cells that state something other than a number. Among numbers, `none` states nothing."""
    return [cell for cell in stated(cells) if not is_number(cell) and not is_missing(cell)]


def are_numbers(cells: Sequence[str]) -> bool:
    """Whether a column is taken as numbers, and not as categories. A code such as 0 or 1 is not."""
    return not words(cells) and len({folded(cell) for cell in stated(cells) if is_number(cell)}) > 2


def folded(cell: str) -> str:
    """What the spellings of one category share. In a column with a gap, pandas writes 1 as 1.0."""
    return re.sub(r"^(-?\d+)[.,]0$", r"\1", cell).casefold()


class Scale(BaseModel, frozen=True):
    """The training subjects' mean and standard deviation."""

    centre: float
    spread: float

    @classmethod
    def of(cls, values: np.ndarray, weights: np.ndarray) -> "Scale":
        """Those of values that are all known."""
        centre = np.average(values, weights=weights)
        spread = np.sqrt(np.average(np.square(values - centre), weights=weights))
        return cls(centre=centre, spread=spread if np.ptp(values) else 1)

    def standard(self, values: np.ndarray) -> np.ndarray:
        """In standard deviations from the mean."""
        return ((values - self.centre) / self.spread).clip(-FAR, FAR)


class NumberCovariate(BaseModel, frozen=True):
    """A straight line, and bumps that can bend it. An unknown value has the mean of each term."""

    name: str
    line: Scale
    bend: Scale
    knee: float | None
    """With a long tail, as durations have, the bumps lie on a scale that is logarithmic above this."""
    means: tuple[float, ...] = ()

    @classmethod
    def of(cls, name: str, values: np.ndarray, weights: np.ndarray) -> "NumberCovariate":
        """Fitted to values that are all known."""
        line = Scale.of(values, weights)
        has_tail = values.min() >= 0 and np.average(line.standard(values) ** 3, weights=weights) > 1
        knee = line.centre / 10 if has_tail else None
        found = cls(name=name, line=line, bend=Scale.of(_unskewed(values, knee), weights), knee=knee)
        means = np.average(found._terms(values), axis=0, weights=weights)
        return found.model_copy(update={"means": tuple(means.tolist())})

    @property
    def bends(self) -> list[bool]:
        """Which of its terms bend the line."""
        return [False] + [True] * (len(self.means) - 1)

    @property
    def example(self) -> str:
        """A value that it takes."""
        return f"{float(f'{self.line.centre:.2g}'):g}"

    def terms(self, cells: Sequence[str]) -> np.ndarray:
        """(cells, terms), with a mean of 0 in training."""
        return np.nan_to_num(self._terms(numbers(self.name, cells)) - self.means)

    def places(self, values: np.ndarray) -> np.ndarray:
        """In standard deviations from the mean, on the scale of the bumps."""
        return self.bend.standard(_unskewed(values, self.knee))

    def _terms(self, values: np.ndarray) -> np.ndarray:
        places = self.places(values)
        bumps = np.exp(-np.square((places[:, None] - KNOTS) / KNOT_WIDTH) / 2)
        return np.column_stack([self.line.standard(values), places / 2, np.square(places) / 4, bumps])


def _unskewed(values: np.ndarray, knee: float | None) -> np.ndarray:
    return np.arcsinh(values / knee) if knee else values


class CategoryCovariate(BaseModel, frozen=True):
    """A term for each category, whatever its case. Any other cell has the training subjects' mix of them."""

    name: str
    shares: dict[str, float]
    has_rare: bool
    """Whether training also had values of too few subjects to be named."""

    @classmethod
    def of(cls, name: str, cells: Sequence[str], subjects: pd.Series) -> "CategoryCovariate":
        """Fitted to a cell for each recording."""
        rows = pd.DataFrame({"cell": stated(cells), "subject": subjects.to_numpy()}).query("cell != ''")
        groups = rows.groupby(rows["cell"].map(folded))
        counts = groups["subject"].nunique().set_axis(groups["cell"].min())
        common = counts[counts >= MIN_SUBJECTS]
        shares = {str(cell): float(count / common.sum()) for cell, count in common.items()}
        return cls(name=name, shares=shares, has_rare=len(common) < len(counts))

    @property
    def bends(self) -> list[bool]:
        """None of its terms is a bend."""
        return [False] * len(self.shares)

    @property
    def example(self) -> str:
        """A value that it takes."""
        return next(iter(self.shares), UNKNOWN)

    def places(self, cells: Sequence[str]) -> np.ndarray:
        """Each cell's place among the categories, or -1."""
        known = {folded(name): place for place, name in enumerate(self.shares)}
        return np.array([known.get(folded(cell), -1) for cell in stated(cells)], int)

    def terms(self, cells: Sequence[str]) -> np.ndarray:
        """(cells, terms), with a mean of 0 in training."""
        places = self.places(cells)[:, None]
        return ((places == np.arange(len(self.shares))) - np.array([*self.shares.values()])) * (places >= 0)


Covariate = NumberCovariate | CategoryCovariate


def fit_covariate(name: str, cells: Sequence[str], subjects: pd.Series) -> Covariate:
    """From a cell for each training recording. Every subject weighs the same."""
    if are_numbers(cells):
        values = numbers(name, cells)
        known = subjects[~np.isnan(values)].astype(str)
        if known.nunique() >= MIN_SUBJECTS:
            weights = 1 / known.groupby(known).transform("size").to_numpy()
            return NumberCovariate.of(name, values[~np.isnan(values)], weights)
    return CategoryCovariate.of(name, cells, subjects)


def design(covariates: Sequence[Covariate], rows: Sequence[Mapping[str, str]]) -> np.ndarray:
    """(rows, terms): a constant, and then each covariate's."""
    parts = [one.terms([row[one.name] for row in rows]) for one in covariates]
    return np.column_stack([np.ones(len(rows)), *parts])
