"""The figures of `compare` by class and by pooling length."""

from collections.abc import Sequence

import pandas as pd

from neurofold.data.cohort import Cohort
from neurofold.evaluation.pooling import counted
from neurofold.evaluation.scoring import OVERALL, Scoring, scoring_of
from neurofold.evaluation.summary import ANSWERS
from neurofold.report.section import Section, Table
from neurofold.report.sections.periods import duration, pooled_in
from neurofold.report.wording import METRIC_NAMES, number

FOLD_SD, SEED_SD = "_fold_sd", "_seed_sd"
GIVEN = f"{ANSWERS}_"
OF_SCORES = "A pool gets no answer from predict, so these figures are of the uncalibrated scores."


def class_figures(scoring: Scoring, table: pd.DataFrame, answers: pd.DataFrame | None = None) -> pd.DataFrame:
    """A column per metric of the scores, and with `GIVEN` before it of the answers, indexed by class."""
    figures = pd.DataFrame(scoring.by_class(table), dtype=float).T.rename_axis("class")
    if answers is None:
        return figures
    given = class_figures(scoring, answers)
    return figures.join(given[list(filter(scoring.counts_answers, given.columns))].add_prefix(GIVEN))


def length_figures(cohort: Cohort, predictions: pd.DataFrame, lengths_s: Sequence[float]) -> pd.DataFrame:
    """Indexed by length and class: the mean and the standard deviation of each fold's own figures."""
    scoring, rows = scoring_of(cohort.study, cohort.classes), counted(predictions)
    found = {
        (length_s, fold): class_figures(scoring, periods)
        for length_s in lengths_s
        for fold, periods in pooled_in(cohort, rows, length_s).groupby("fold", observed=True)
    }
    if not found:
        return pd.DataFrame(index=pd.MultiIndex.from_tuples([], names=["length_s", "class"]))
    folds = pd.concat(found, names=["length_s", "fold"]).groupby(["length_s", "class"], sort=False)
    return folds.mean().join(folds.std().add_suffix(FOLD_SD))


def over_seeds(figures: dict[str, list[pd.DataFrame]]) -> pd.DataFrame:
    """From each variant's figures with each seed, one table of their means and standard deviations."""
    tables = {}
    for name, each in figures.items():
        seeds = pd.concat(each).groupby(each[0].index.names, sort=False)
        tables[name] = seeds.mean().join(seeds.std()[_metrics(each[0])].add_suffix(SEED_SD))
    return pd.concat(tables, names=["variant"]).reset_index()


def _metrics(table: pd.DataFrame) -> list[str]:
    return [name for name in table.columns if name.removeprefix(GIVEN) in METRIC_NAMES]


def with_sd(mean: float | None, sd: float | None) -> str:
    """A mean, and its standard deviation if there is one."""
    text = number(None if pd.isna(mean) else mean, 3)
    return text if pd.isna(sd) else f"{text} \N{PLUS-MINUS SIGN} {sd:.3f}"


def as_text(table: pd.DataFrame, spread: str) -> pd.DataFrame:
    """A table of `over_seeds` for reading, with one of its two standard deviations.

    The answers' columns come last, and so replace the scores'.
    """
    shown = pd.DataFrame({"Variant": table["variant"]})
    if "length_s" in table:
        shown["Pooled over"] = table["length_s"].map(duration)
    if (table["class"] != OVERALL).any():
        shown["Class"] = table["class"].replace(OVERALL, "(mean)")
    for name in _metrics(table):
        shown[METRIC_NAMES[name.removeprefix(GIVEN)]] = list(map(with_sd, table[name], table[name + spread]))
    return shown


def class_sections(by_class: pd.DataFrame, by_length: pd.DataFrame, level: str, seeds: int) -> list[Section]:
    """A table by class, where there are classes, and one for each length."""
    sections = []
    if (by_class["class"] != OVERALL).any():
        caption = f"Each class against the rest, by {level}, over all folds together."
        if seeds > 1:
            caption += f" The mean and standard deviation over {seeds} seeds."
        sections.append(Section("By class", [Table(as_text(by_class, SEED_SD), caption)]))
    spread = "the mean and standard deviation over the folds"
    if seeds > 1:
        spread += f", both averaged over {seeds} seeds"
    for _, rows in by_length.groupby("length_s"):
        title, shown = f"Pooled over {duration(rows['length_s'].iloc[0])}", as_text(rows, FOLD_SD)
        caption = (
            f"Figures within each fold: {spread}. A dash marks what no single fold can tell. {OF_SCORES}"
        )
        sections.append(Section(title, [Table(shown.drop(columns="Pooled over"), caption)]))
    return sections
