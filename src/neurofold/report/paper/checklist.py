"""The TRIPOD+AI checklist (Collins et al., BMJ 2024;385:e078378), filled in as far as a run knows.

The items' numbers are the statement's. Their wording is ours.
"""

import pandas as pd

from neurofold._internal.hashing import code_version
from neurofold.evaluation.summary import Summary
from neurofold.report.data_used import left_out, recordings_in_words, tested, trained_on
from neurofold.report.methods import example, method_parts
from neurofold.report.paper import calibration
from neurofold.report.paper.participants import COHORT, FLOW
from neurofold.report.presentation import presentation_of
from neurofold.report.results import Results
from neurofold.report.section import Section, Table
from neurofold.report.wording import METRIC_NAMES, listed, number, span

TITLE, FILE = "TRIPOD+AI checklist", "tripod-ai.csv"
ITEMS = (
    ("1", "Title", "Name the population and the outcome, and say that a model was developed."),
    ("2", "Abstract", "Follow the statement's own checklist for abstracts."),
    ("3a", "Clinical context", "Say why a model is needed, and which exist."),
    ("3b", "Intended use", "Say for whom it is meant, who would use it, and at which point of care."),
    ("3c", "Health inequalities", "Name those that are known for this condition."),
    ("4", "Objectives", "State the question."),
    ("5a", "Source of the data", "Say where it came from, why, and whom it represents."),
    ("5b", "Dates", "Say when recruitment and follow-up began and ended."),
    ("6a", "Setting", "Describe the centres and their level of care."),
    ("6b", "Eligibility", "Say who could enter the manifest."),
    ("6c", "Treatments", "Say which were given, such as drugs that change the signal."),
    ("7", "Preparation of the data", "Add whatever was done to the files beforehand."),
    ("8a", "Outcome", "Say how and when it was established, and whether alike in all groups."),
    ("8b", "Assessors of the outcome", "Say who judged it, and how they were qualified."),
    ("8c", "Blinding of the outcome", "Say whether they had seen the recordings."),
    ("9a", "Choice of predictors", "Say why these, and which others were tried."),
    ("9b", "Measurement of predictors", "Describe the equipment, the time of recording, and any blinding."),
    ("9c", "Assessors of predictors", "Say who chose or marked recordings by eye, if anyone."),
    ("10", "Sample size", "Say how it was decided, and why it is enough."),
    ("11", "Missing data", "Add anyone who was dropped before the manifest was written."),
    ("12a", "Division of the data", ""),
    ("12b", "Handling of predictors", ""),
    ("12c", "Model and internal validation", "Say why this model, and how many runs came before this one."),
    ("12d", "Differences between centres", "Say whether there were several, and how that was handled."),
    ("12e", "Measures of performance", "Say why these suit the intended use."),
    ("12f", "Updating the model", "Describe any later use of `neurofold adapt`."),
    ("12g", "Computing the predictions", ""),
    ("13", "Class imbalance", ""),
    ("14", "Fairness", "Say which groups matter, and what was done for them."),
    ("15", "The model's output", "Give the clinical reason for any threshold."),
    ("16", "Training against test data", "Describe how any external cohort differs."),
    ("17", "Ethics", "Name the committee, and describe the consent or its waiver."),
    ("18a", "Funding", "Name the funders and their part."),
    ("18b", "Conflicts of interest", "Declare them for each author."),
    ("18c", "Protocol", "Say where it is, or that there was none."),
    ("18d", "Registration", "Give the register and number, or say that there is none."),
    ("18e", "Sharing the data", "Say how others can get it."),
    ("18f", "Sharing the code", "Say where the study's file and any plug-ins are."),
    ("19", "Patients and the public", "Say how they were involved, or that they were not."),
    ("20a", "Flow of participants", "Add those screened before the manifest, and any follow-up."),
    ("20b", "Their characteristics", "Add what the manifest lacks, such as dates and treatments."),
    ("20c", "External against training cohort", "Compare them, if you ran `neurofold test`."),
    ("21", "Numbers in each analysis", ""),
    ("22", "The full model", "Say where others can get it, and on which terms."),
    ("23a", "Performance", "Add the subgroups that matter."),
    ("23b", "Performance across centres", "Report it, if there were several."),
    ("24", "Results of updating", "Report them, if you ran `neurofold adapt`."),
    ("25", "Interpretation", "Set the result beside earlier studies, and consider fairness."),
    ("26", "Limitations", "Discuss bias, uncertainty, and how far the result carries."),
    ("27a", "Poor input in use", "Say what a clinic should do with such a recording."),
    ("27b", "Demands on users", "Say what they must do and know."),
    ("27c", "Next steps", "Say what must be shown before it is used."),
)
"""Each item's number, its topic, and what only the authors can say."""


def section(results: Results, summary: Summary) -> Section:
    """A row for every item."""
    known, rows = _known(results, summary), []
    for item, topic, wanted in ITEMS:
        status = "authors only" if item not in known else "partly filled in" if wanted else "filled in"
        rows.append((item, topic, status, known.get(item, ""), wanted))
    table = pd.DataFrame(rows, columns=["Item", "Topic", "Status", "From this run", "For the authors"])
    text = (
        f"Of the {len(ITEMS)} entries of TRIPOD+AI (Collins et al., BMJ 2024;385:e078378), this run "
        f"informs {len(known)}. The last column says what only the authors know. The topics are "
        "paraphrased, so submit the statement's own form."
    )
    return Section(TITLE, [text, Table(table, f"The checklist, also in {FILE}")], exports={FILE: table})


def _known(results: Results, summary: Summary) -> dict[str, str]:
    cohort, study, shown = results.cohort, results.study, presentation_of(results)
    parts, own = method_parts(results, summary), shown.methods(summary)
    held_out = recordings_in_words(results, tested(results))
    metrics, intervals = summary.headline
    names = {key: METRIC_NAMES.get(key, key) for key in summary.target.metrics}
    figures = [
        f"{name} {number(metrics.get(key))}" + (f" ({span(intervals[key])})" if key in intervals else "")
        for key, name in names.items()
    ]
    line = f" See also '{calibration.TITLE}'." if "calibration" in summary.evidence else ""
    warnings = ", ".join(sorted({notice.code for notice in summary.notices}))
    known = {
        "4": f"A model was developed and validated internally. It {cohort.target.task}.",
        "5a": "The recordings were simulated." if cohort.simulated else "",
        "7": f"Every recording met the same {len(cohort.checks)} checks. {parts['preprocessing']}",
        "8a": parts["data"],
        "9b": f"The signal was {study.data.modality.upper()}. One example was {example(results)}.",
        "10": f"The figures rest on {held_out}.",
        "11": " ".join(left_out(results)) or "No recording of the manifest was left out.",
        "12a": parts["testing"],
        "12b": "The signal was prepared as under item 7, and modelled as under item 12c.",
        "12c": f"{parts['training']} Item 12a describes the validation.",
        "12e": f"The main measures were {listed(list(names.values()))}.{line}",
        "12g": "Each prediction came from the model of the fold that held it out.",
        "13": " ".join(
            filter(None, [f"The study set training.balance to '{study.training.balance}'.", *own.training])
        )
        if results.classes
        else "The target has no classes.",
        "15": " ".join(filter(None, own.testing)),
        "16": "Both were parts of one cohort. This run is no external validation.",
        "18e": f"The data's fingerprint is {cohort.fingerprint}.",
        "18f": f"The code was neurofold {code_version()}. The whole study is under 'What was run'.",
        "20a": f"See 'Participants', and {FLOW}.",
        "20b": f"See 'Participants', and {COHORT}.",
        "21": f"The folds tested {held_out}. The final model was trained on {trained_on(results)}. "
        f"{COHORT} has the numbers by outcome.",
        "22": "`neurofold export` writes the registered model with its preprocessing and its card.",
        "23a": f"Held out, with any 95% intervals: {'; '.join(figures)}.{line}",
        "26": f"The report opens with these warnings: {warnings}." if warnings else "",
        "27a": "`neurofold predict` checks each recording, and refuses it or warns.",
    }
    return {item: text for item, text in known.items() if text}
