"""The table of a cohort: what the manifest says of its subjects, by class or stratum. It names nobody."""

import re
from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from neurofold.data.cohort import Member
from neurofold.data.validation.traits import manifest_columns
from neurofold.readers.tables.cells import as_names

MIN_SUBJECTS = 3
"""A value that fewer share could be somebody's name, and a summary of fewer could be somebody's value."""
MAX_CODES, MAX_VALUES, MAX_COLUMNS = 5, 12, 30
IDENTIFYING = re.compile(
    r"(^|[\W_])(id|uid|mrn|ssn|nhs|dob|zip|name|initials|date)($|[\W_])"
    r"|birth|phone|mail|address|postcode|postal|surname|accession|(patient|subject|record|case)[\W_]?(id|n[or]|num)"
)
OTHER, SEVERAL = "rarer values", "differs between recordings"
Groups = Sequence[Sequence[str]]
"""The recordings of each of the table's columns."""


def characteristics(
    members: Sequence[Member], strata: Mapping[str, Sequence[str]], unit: str
) -> tuple[pd.DataFrame, list[str]]:
    """The table, and the manifest's columns that it leaves out. `strata` holds recordings by heading."""
    names = [member.name for member in members]
    groups, subjects = [names, *strata.values()], pd.Series([m.subject for m in members], names)
    rows = [[f"{unit.title()}s", *(f"{subjects[group].nunique():,}" for group in groups)]]
    if unit == "subject":
        rows.append(["Recordings", *(f"{len(group):,}" for group in groups)])
    minutes = pd.Series([member.facts.duration_s / 60 for member in members], names)
    if minutes.any():
        totals = [minutes[group].groupby(subjects).sum() for group in groups]
        rows.append(["Minutes recorded, median (quartiles)", *map(_median, totals)])
    omitted = []
    for place, (name, cells) in enumerate(manifest_columns(members).items()):
        own = list(_rows(str(name), cells, subjects, groups)) if place < MAX_COLUMNS else []
        rows += own
        if not own and cells.notna().any():
            omitted.append(str(name))
    return pd.DataFrame(rows, columns=["Characteristic", "All", *strata]), omitted


def _rows(name: str, cells: pd.Series, subjects: pd.Series, groups: Groups) -> Iterator[list[str]]:
    if IDENTIFYING.search(name) or pd.api.types.is_datetime64_dtype(cells) or cells.isna().all():
        return
    is_number = pd.api.types.is_numeric_dtype(cells)
    if is_number and cells.nunique() > min(MAX_CODES, subjects.nunique() / MIN_SUBJECTS):
        parts = [cells[group].groupby(subjects).mean() for group in groups]
        known = parts[0].dropna()
        if known.is_unique and (known % 1 == 0).all() and known.min() >= 10_000:  # A record's number.
            return
        yield [f"{name}, mean (SD)", *map(_mean, parts)]
        yield [f"{name}, median (quartiles)", *map(_median, parts)]
    else:
        texts = cells.map("{:g}".format, na_action="ignore") if is_number else cells
        texts = pd.Series(as_names(list(texts.fillna(""))), cells.index, object).replace("", None)
        shared = subjects.groupby(texts).nunique().nlargest(MAX_VALUES)
        common = sorted(shared.index[shared >= MIN_SUBJECTS])
        if texts.isin(common).sum() < texts.count() / 2 or not common:
            return
        texts = texts.where(texts.isin(common) | texts.isna(), OTHER)
        by_subject = [texts[group].groupby(subjects) for group in groups]
        parts = [one.first().mask(one.nunique() > 1, SEVERAL) for one in by_subject]
        for value in dict.fromkeys([*common, OTHER, SEVERAL]):
            if any((part == value).any() for part in parts):
                yield [f"{name}: {value}", *(_share(part == value) for part in parts)]
    yield [f"{name}, missing", *(_share(part.isna()) for part in parts)]


def _share(has: pd.Series) -> str:
    return f"{has.sum():,} ({has.mean():.0%})"


def _mean(values: pd.Series) -> str:
    if values.count() < MIN_SUBJECTS:
        return "too few"
    return f"{_short(values.mean())} ({_short(values.std())})"


def _median(values: pd.Series) -> str:
    if values.count() < MIN_SUBJECTS:
        return "too few"
    low, middle, high = map(_short, values.quantile([0.25, 0.5, 0.75]))
    return f"{middle} ({low} to {high})"


def _short(value: float) -> str:
    return f"{value:.1f}" if abs(value) >= 10 else f"{value:.3g}"
