"""The report of a run: the answer first, then the evidence, then what was run on which data."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from neurofold._internal.hashing import code_version
from neurofold.evaluation.pooling import EVENT_LEVEL, counted
from neurofold.evaluation.summary import Summary
from neurofold.report.data_used import left_out, trained_on
from neurofold.report.evidence import added_value
from neurofold.report.methods import example, methods
from neurofold.report.model_fitted import search
from neurofold.report.page import render_page
from neurofold.report.presentation import opening_tiles, presentation_of
from neurofold.report.results import Results
from neurofold.report.section import Block, Listing, Section, Table
from neurofold.report.sections.learning import learning
from neurofold.report.wording import CHECK_NAMES
from neurofold.study.load import changed
from neurofold.study.spec import Choice


def render_report(
    results: Results, summary: Summary, analyses: Sequence[Section], folder: Path | None = None
) -> str:
    """The whole page. Its figures are also written into the folder."""
    leading = [section for section in analyses if section.tiles]
    early = [section for section in analyses if section.leads and not section.tiles]
    late = [section for section in analyses if not section.leads and not section.tiles]
    sections = [*leading, *early, *presentation_of(results).performance(), *late]
    sections += filter(None, [learning(results), _data(results), _method(results, summary)])
    return render_page(
        results.study.name,
        sections,
        answer=answer(results, summary),
        tiles=opening_tiles(leading, results, summary),
        findings=[section.finding for section in analyses if section.finding],
        notices=summary.notices,
        simulated=summary.simulated,
        folder=folder,
        with_terms=True,
    )


def answer(results: Results, summary: Summary) -> str:
    """The result in plain words, claiming no more than the interval allows."""
    return added_value.opened(presentation_of(results).verdict(summary), summary)


def _data(results: Results) -> Section:
    cohort, rows = results.cohort, counted(results.predictions)
    counts = rows.groupby("label").agg(
        Subjects=("subject", "nunique"), Recordings=("recording", "nunique"), Segments=("label", "size")
    )
    heading, names = presentation_of(results).label_names()
    counts.insert(0, heading, [names[i] for i in counts.index])
    loss = (
        pd.DataFrame(
            [
                (m.subject, results.shards[m.name].segments, results.shards[m.name].dropped)
                for m in cohort.members
            ],
            columns=["Subject", "Segments kept", "Dropped"],
        )
        .groupby("Subject", as_index=False)
        .sum()
    )
    loss["Share dropped"] = loss["Dropped"] / (loss["Dropped"] + loss["Segments kept"])
    checks = pd.DataFrame(
        [(CHECK_NAMES.get(c.name, c.name), c.rule, c.failed) for c in cohort.checks],
        columns=["Check", "Must be", "Recordings that failed"],
    )
    excluded = pd.DataFrame(
        [(p.recording, p.message) for p in cohort.problems], columns=["Excluded recording", "Why"]
    )
    text = (
        f"{len(cohort.members):,} recordings passed validation. "
        f"Of their segments, {loss['Dropped'].sum():,} were dropped for lost signal and "
        f"{loss['Segments kept'].sum():,} kept."
    )
    tested = counts if cohort.has_subjects else counts.drop(columns="Subjects")
    blocks: list[Block] = [" ".join([text, *left_out(results)]), Table(tested, "What was tested.")]
    if cohort.problems:
        blocks.append(Table(excluded, "Excluded recordings"))
    if loss["Dropped"].any():
        blocks.append(Table(loss.sort_values("Share dropped", ascending=False), "Lost signal by subject"))
    blocks.append(Table(checks, "The Great Expectations suite that every recording was checked with."))
    return Section("Data", blocks)


def _method(results: Results, summary: Summary) -> Section:
    cohort, study, final = results.cohort, results.final_study, results.final
    spec = study.preprocessing
    facts = {
        "Data": "/".join(cohort.source.replace("\\", "/").split("/")[-2:]),
        "Data fingerprint": cohort.fingerprint,
        "Data revision": study.data.revision,
        "Target": f"{study.target.label}, of the kind '{study.target.name}'",
        "Example": example(results),
        "Transforms": "; ".join(map(Choice.described, spec.signal + spec.segment)) or "none",
        "Model": f"{study.model.described()}; {final.info.facts['parameters']:,} trained parameters",
        "Training": "; ".join(
            map(Choice.described, (study.training.strategy, *study.training.augmentations))
        ),
        "Search": " ".join(search(results)),
        "Folds": study.folds.described(),
        "Pooling": "" if results.level == EVENT_LEVEL else study.evaluation.pooling.described(),
        "Final model": f"trained on {trained_on(results)}. The figures above are those of the folds' models",
        "Seed": str(results.study.seed),
        "Code": code_version(),
    }
    table = pd.DataFrame([item for item in facts.items() if item[1]], columns=["Part", "Setting"])
    folds = "\n".join(f"{o.fold.name}: {', '.join(o.fold.test_subjects)}" for o in results.folds)
    whole = changed(results.study, {"data.path": None, "simulation": None, "variants": {}}).to_yaml()
    blocks: list[Block] = [
        Table(table),
        f"For a paper's methods section: {methods(results, summary)}",
        Listing(folds, "Who was tested in each fold"),
        Listing(whole, "The whole study, as it was asked for"),
    ]
    return Section("What was run", [*filter(None, [study.description]), *blocks])
