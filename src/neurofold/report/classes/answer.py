"""The top of an answer's page, where the answer is a class."""

import scipy

from neurofold.evaluation.answer_context import AnswerContext
from neurofold.prediction.diagnose import Diagnosis
from neurofold.report.pages.answer_charts import dissent, score_over_time, spectrum, stretches, telling
from neurofold.report.section import Explained, Section, Tile
from neurofold.report.wording import listed, percent, several
from neurofold.training.model_info import ModelInfo


def explained(
    diagnosis: Diagnosis, info: ModelInfo, context: AnswerContext | None, own: list[Section]
) -> Explained:
    """`own` are the sections that the study's outputs add."""
    rows = telling(diagnosis, info)
    sections = [score_over_time(diagnosis, info, rows)]
    # A map of voxels comes with the same two spectra.
    if not (own and "x" in diagnosis.segments):
        sections.append(stretches(diagnosis, info, context, rows))
    sections.append(spectrum(diagnosis, info, context))
    findings = [section.finding for section in own if section.finding]
    level = context.level if context else info.calibration.level if info.calibration else "recording"
    if diagnosis.events:
        record, tiles = _record(diagnosis, context if level == "recording" else None)
        doubt = "is uncertain, and leans to" if diagnosis.uncertain else "answers"
        lead = f"The model {doubt} '{diagnosis.label}'. It found {diagnosis.events.sentence()}"
        count = len(diagnosis.events.found)
        events = ("Events", f"{count:,}", f"{count / diagnosis.events.hours:,.1f} an hour")
        return Explained(lead, [record, *findings], [events, *tiles], sections)
    if level != "recording":
        # Such a model finds things within a recording, so what it found comes before any verdict.
        lead, *findings = [*findings, *_by_segment(diagnosis, info, context)]
        return Explained(lead, findings, [], sections)
    record, tiles = _record(diagnosis, context)
    chances = [(name, percent(p), "probability") for name, p in diagnosis.probabilities.items()]
    findings = [record, *dissent(diagnosis, info), *findings]
    return Explained(_verdict(diagnosis, info), findings, chances + tiles, sections)


def _verdict(diagnosis: Diagnosis, info: ModelInfo) -> str:
    label = str(diagnosis.label)
    chance = percent(diagnosis.probabilities[label])
    if diagnosis.uncertain:
        text = f"The model is uncertain. It leans to '{label}', with a probability of {chance}."
    else:
        text = f"The model's answer is '{label}', with a probability of {chance}."
    threshold = info.calibration.threshold if info.calibration else None
    if threshold is not None and diagnosis.probabilities[label] < max(diagnosis.probabilities.values()):
        text += f" It answers '{info.classes[1]}' from {percent(threshold)} up, and not from 50%."
    return text if info.calibration else f"{text} That probability is not calibrated."


def _record(diagnosis: Diagnosis, context: AnswerContext | None) -> tuple[str, list[Tile]]:
    """How often the folds' models were right with this label and this doubt."""
    if context is None or not context.tallies:
        return "This version has no record of how often such answers were right.", []
    such = (
        f"leant to '{diagnosis.label}'" if diagnosis.uncertain else f"gave '{diagnosis.label}' without doubt"
    )
    wanted = diagnosis.label, diagnosis.uncertain
    one = next((tally for tally in context.tallies if (tally.label, tally.uncertain) == wanted), None)
    if one is None:
        return f"In testing it never {such}, so how often that is right is not known.", []
    text = f"In testing it {such} for {several(one.count, 'held-out recording')}"
    share, bounds = one.right / one.count, ""
    if one.subjects == one.count:
        # Clopper and Pearson's interval, which needs answers that are independent of each other.
        wrong = one.count - one.right
        low = scipy.special.betaincinv(one.right, wrong + 1, 0.025) if one.right else 0
        high = scipy.special.betaincinv(one.right + 1, wrong, 0.975) if wrong else 1
        bounds = f"; 95% interval {low:.0%} to {high:.0%}"
    else:
        text += f" of {several(one.subjects, 'subject')}"
    text += (
        f", and was right for {one.right:,} ({share:.0%}{bounds}). That holds for the study's mix of classes."
    )
    return text, [("Right in testing", f"{one.right:,} of {one.count:,}", "such answers")]


def _by_segment(diagnosis: Diagnosis, info: ModelInfo, context: AnswerContext | None) -> list[str]:
    """For a model whose labels change within a recording, and which was therefore tested on parts."""
    chance = percent(diagnosis.probabilities[str(diagnosis.label)])
    texts = [
        f"Over the whole recording the model {'leans to' if diagnosis.uncertain else 'gives'} "
        f"'{diagnosis.label}' ({chance}). It was tested on parts of recordings, and not on such a whole."
    ]
    shares, unit = [], context.level if context else ""
    for name in info.classes:
        own = [tally for tally in (context.tallies if context else ()) if tally.label == name]
        if count := sum(tally.count for tally in own):
            shares.append(
                f"{sum(tally.right for tally in own) / count:.0%} of the {count:,} it called '{name}'"
            )
    if shares:
        texts.append(f"Of held-out {unit}s, it was right for {listed(shares)}.")
    return texts
