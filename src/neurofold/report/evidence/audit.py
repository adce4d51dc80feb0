"""What the cohort's audit found."""

import pandas as pd

from neurofold.report.evidence import strata
from neurofold.report.results import Results
from neurofold.report.section import Block, Section, Table


def section(results: Results) -> Section:
    """Each fact's power to predict the label, the model within a confound's strata, and near copies."""
    audit = results.cohort.audit
    blocks: list[Block] = [
        "Each fact that differs between the recordings was tried by itself as a predictor of "
        f"{results.cohort.target.stratum}, on unseen subjects. A model can exploit any that works."
        if audit.traits
        else "The recordings do not differ in length, rate, date, instrument, quality or any column of the "
        "manifest, so none of those can give the label away."
    ]
    if audit.traits:
        rows = [
            (t.name, t.balanced_accuracy, t.chance, "confound" if t.confound else "not shown to be one")
            for t in audit.traits
        ]
        blocks.append(Table(pd.DataFrame(rows, columns=["Fact", "Balanced accuracy", "Chance", "Verdict"])))
    if any(trait.chance == 1 for trait in audit.traits):
        blocks = [
            f"The recordings are all alike in {results.cohort.target.stratum}, so no fact can give that away."
        ]
    within = strata.section(results)
    blocks += within.blocks
    tested = {piece.recording: outcome.fold.name for outcome in results.folds for piece in outcome.fold.test}
    copies = pd.DataFrame(
        [
            (c.first, tested.get(c.first), c.second, tested.get(c.second), c.correlation)
            for c in audit.near_copies
        ],
        columns=["Recording", "Tested in", "Its near copy", "That one tested in", "Correlation"],
    )
    across = int((copies["Tested in"].fillna("") != copies["That one tested in"].fillna("")).sum())
    blocks.append(
        Table(copies, f"Near copies under different subjects; {across} of these pairs lie across folds.")
        if len(copies)
        else "No recording was found to be a near copy of another subject's."
    )
    values = audit.model_dump(mode="json") | {"across_folds": across} | within.values
    return Section("Confounds and copies", blocks, values, notices=within.notices)
