"""Who was analysed: the flow of participants, and the table of the cohort."""

from dataclasses import replace

from neurofold.data.cohort import Member
from neurofold.report.data_used import used
from neurofold.report.paper.characteristics import characteristics
from neurofold.report.paper.flow import flow
from neurofold.report.presentation import presentation_of
from neurofold.report.results import Results
from neurofold.report.section import Section, Table
from neurofold.report.wording import listed

TITLE, FLOW, COHORT = "Participants", "participant-flow.csv", "cohort-table.csv"


def section(results: Results) -> Section:
    """Only the flow has values, as those travel with the model."""
    cohort, members = results.cohort, used(results)
    analysed = {member.name for member in members}
    stages, adding = flow(results, analysed), "The flow of participants. The other rows add up to the first."
    if cohort.has_subjects:
        adding += " A subject counts in the last row that holds one of their recordings."

    shown = presentation_of(results)
    rows, names = cohort.table(), dict(enumerate(shown.stratum_names()))
    rows = rows[rows["recording"].isin(analysed)]
    strata = {
        names.get(label, "unlabelled" if label < 0 else f"stratum {label + 1}"): list(own["recording"])
        for label, own in rows.groupby(rows["label"].astype(int))
    }
    members = [_with_cells(member, shown.truth_cells(member)) for member in members]
    table, omitted = characteristics(members, strata, cohort.unit)
    caption = f"The {cohort.unit}s analysed. One with several values of a number counts with their mean."
    if (rows.groupby("subject")["label"].nunique() > 1).any():
        caption += " Some belong to several columns, and count in each."
    if omitted:
        caption += f" Not shown, as they could identify someone or have too many values: {listed(omitted)}."
    values = {"flow": stages.rename(columns=str.lower).to_dict("records")}
    return Section(
        TITLE, [Table(stages, adding), Table(table, caption)], values, {FLOW: stages, COHORT: table}
    )


def _with_cells(member: Member, cells: dict[str, str]) -> Member:
    return replace(member, entry=replace(member.entry, columns=cells | member.entry.columns))
