"""What the clinical reports of wrongly decoded recordings have in common."""

import re
from typing import Literal

import numpy as np
import pandas as pd
from pydantic import PositiveInt

from neurofold.evaluation.pooling import probabilities_in
from neurofold.readers.tables.rows import column_name
from neurofold.report.results import Results
from neurofold.report.section import Block, Section, Table
from neurofold.study.kinds import Analysis
from neurofold.study.spec import implements

TITLE = "Words in the reports"
HEADINGS = {"word": "Word", "wrong": "In wrong ones", "right": "In right ones", "ratio": "Frequency ratio"}


class ReportWords(Analysis):
    """Words that are more or less frequent in the reports of wrongly than of rightly decoded recordings."""

    name: Literal["report-words"] = "report-words"
    column: str = "report"
    """The manifest's column with the text."""
    min_subjects: PositiveInt = 3
    """A word is shown only if the reports of this many subjects of a class hold it."""
    words: PositiveInt = 7
    """How many words are shown at each end of the ranking."""


@implements(ReportWords)
def section(spec: ReportWords, results: Results) -> Section:
    """For each class, the words at both ends of the ranking."""
    texts = {m.name: m.entry.columns.get(column_name(spec.column), "") for m in results.cohort.members}
    table = results.at("recording")
    table["text"] = [texts[name] for name in table["recording"]]
    table["wrong"] = probabilities_in(table).to_numpy().argmax(axis=1) != table["label"]
    if (table := table[table["text"] != ""]).empty:
        return Section(TITLE, [f"No tested recording has a text in the manifest's `{spec.column}` column."])
    blocks: list[Block] = [
        "A ratio above 1 means that a word makes up more of the reports of wrongly decoded "
        "recordings than of "
        f"rightly decoded ones. Words from fewer than {spec.min_subjects} subjects are left out. With few "
        "errors, most ratios are chance."
    ]
    rankings = {}
    for label, name in enumerate(results.classes):
        own = table[table["label"] == label]
        counts = f"'{name}': {own['wrong'].sum():,} wrong and {(~own['wrong']).sum():,} right recordings"
        if (ranking := word_ratios(own, spec.min_subjects)).empty:
            blocks.append(f"{counts}, which leaves no words to compare.")
            continue
        rankings[name] = ranking
        ends = pd.concat([ranking.head(spec.words), ranking.tail(spec.words)]).drop_duplicates()
        shown = ends.assign(ratio=[f"{r:.2f}" if np.isfinite(r) else "only in wrong" for r in ends["ratio"]])
        blocks.append(Table(shown.rename(columns=HEADINGS), f"{counts}."))
    if not rankings:
        return Section(TITLE, blocks)
    everything = pd.concat(rankings, names=["class"]).reset_index("class")
    return Section(TITLE, blocks, exports={"report-words.csv": everything})


def word_ratios(reports: pd.DataFrame, min_subjects: int) -> pd.DataFrame:
    """From rows of subject, text and wrong: each word's counts and ratio of relative frequencies, falling."""
    words = reports.assign(word=[re.findall(r"[^\W\d_]+", text.casefold()) for text in reports["text"]])
    words = words[["subject", "wrong", "word"]].explode("word", ignore_index=True).dropna()
    if words["wrong"].nunique() < 2:
        return pd.DataFrame()
    grouped = words.assign(right=~words["wrong"]).groupby("word")
    counts = grouped[["wrong", "right"]].sum()
    shares = counts / counts.sum()
    counts["ratio"] = shares["wrong"] / shares["right"]
    common = counts[grouped["subject"].nunique() >= min_subjects]
    return common.sort_values(["ratio", "wrong", "right"], ascending=[False, False, True]).reset_index()
