"""What a run and a test of a stored model both report, and the files that hold it."""

from collections.abc import Sequence
from pathlib import Path

from neurofold.errors import Notice
from neurofold.evaluation.pooling import probability_columns
from neurofold.evaluation.summary import Answered, Summary, cautions
from neurofold.report.evidence import answers, audit, baselines, channels, recordings, slices
from neurofold.report.results import Results
from neurofold.report.section import Section
from neurofold.storage.tables import write_table

Named = Sequence[tuple[str, Section]]


def evidence_of(results: Results) -> list[tuple[str, Section]]:
    """The sections that no study needs to ask for."""
    always = {
        "baselines": baselines,
        "answers": answers,
        "recordings": recordings,
        "audit": audit,
        "slices": slices,
    }
    if results.study.data.modality == "eeg":
        always["channels"] = channels
    return [(name, module.section(results)) for name, module in always.items()]


def summarise(results: Results, evidence: Named, analyses: Named, notices: Sequence[Notice]) -> Summary:
    """All figures. `notices` come after the cohort's, and before those that the figures give rise to."""
    cohort, study = results.cohort, results.study
    return Summary(
        classes=cohort.classes,
        simulated=cohort.simulated,
        levels=results.levels,
        answers={level: Answered.of(table, study) for level, table in results.answers.items()},
        answer_level=results.answer_level,
        calibration=results.calibration,
        notices=(
            *cohort.notices,
            *notices,
            *cautions(results.predictions, study, cohort.classes),
            *(notice for _, section in (*evidence, *analyses) for notice in section.notices),
        ),
        analyses={name: section.values for name, section in analyses if section.values},
        evidence={name: section.values for name, section in evidence if section.values},
    )


def write_tables(folder: Path, results: Results, sections: Sequence[Section]) -> None:
    """Each level's scores as LEVELs.csv and its answers as LEVEL-answers.csv, and the sections' exports."""
    classes = results.classes
    headings = dict(zip(probability_columns(len(classes)), (f"p_{name}" for name in classes), strict=True))
    tables = {f"{level}s.csv": results.at(level) for level in list(results.levels)[1:]}
    tables |= {f"{level}-answers.csv": one for level, one in results.answers.items() if level != "segment"}
    for name, table in tables.items():
        named = {
            column: [classes[i] for i in table[column]] for column in ("label", "answer") if column in table
        }
        write_table(table.rename(columns=headings).assign(**named), folder / name)
    for section in sections:
        for name, table in section.exports.items():
            write_table(table, folder / name)
