"""What a run and a test of a stored model both report, and the files that hold it."""

from collections.abc import Sequence
from pathlib import Path

from neurofold.errors import Notice
from neurofold.evaluation.scoring import summarise_answers
from neurofold.evaluation.summary import Summary
from neurofold.report.evidence import added_value, audit, channels, decisions, quality, sites, unfamiliar
from neurofold.report.paper import calibration
from neurofold.report.presentation import presentation_of
from neurofold.report.results import Results
from neurofold.report.section import Section
from neurofold.storage.tables import write_table

Named = Sequence[tuple[str, Section]]


def evidence_of(results: Results) -> list[tuple[str, Section]]:
    """The sections that no study needs to ask for."""
    sections = presentation_of(results).evidence()
    sections |= {"calibration": calibration.section(results), "audit": audit.section(results)}
    sections["quality"] = quality.section(results, sections["audit"].values["strata"])
    if results.study.data.modality == "eeg":
        sections["channels"] = channels.section(results)
    sections["unfamiliar"] = unfamiliar.section(results)
    sections["sites"] = sites.section(results)
    sections[decisions.KEY] = decisions.section(results)
    if stage := results.final.info.covariates:
        sections = {added_value.KEY: added_value.section(results, stage)} | sections
    return list(sections.items())


def summarise(results: Results, evidence: Named, analyses: Named, notices: Sequence[Notice]) -> Summary:
    """All figures. `notices` come after the cohort's, and before those that the figures give rise to."""
    cohort, scoring = results.cohort, results.scoring
    return Summary(
        target=scoring.facts,
        classes=cohort.classes,
        simulated=cohort.simulated,
        levels=results.levels,
        answers={level: summarise_answers(table, scoring) for level, table in results.answers.items()},
        answer_level=results.answer_level,
        calibration=results.calibration,
        notices=(
            *cohort.notices,
            *notices,
            *scoring.cautions(results.predictions),
            *(notice for _, section in (*evidence, *analyses) for notice in section.notices),
        ),
        analyses={name: section.values for name, section in analyses if section.values},
        evidence={name: section.values for name, section in evidence if section.values},
    )


def write_tables(folder: Path, results: Results, sections: Sequence[Section]) -> None:
    """Each level's scores as LEVELs.csv and its answers as LEVEL-answers.csv, and the sections' exports."""
    tables = {f"{level}s.csv": results.at(level) for level in list(results.levels)[1:]}
    tables |= {f"{level}-answers.csv": one for level, one in results.answers.items() if level != "segment"}
    for name, table in tables.items():
        write_table(presentation_of(results).readable(table), folder / name)
    for section in sections:
        for name, table in section.exports.items():
            write_table(table, folder / name)
