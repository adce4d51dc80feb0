"""What a version keeps of its evaluation, for the pages of its answers."""

from neurofold.evaluation.answer_context import AnswerContext, class_spectra, tallies
from neurofold.report.results import Results


def case_level(results: Results) -> str:
    """What `predict` answers for one file, and was tested: a recording, or else its channels or segments."""
    # With a few channels labelled, a recording may have one label and yet hold other classes.
    levels = ["recording", "channel", "segment"]
    if results.study.labels.name == "channel":
        levels.insert(0, "channel")
    return next(level for level in levels if level in results.answers)


def context_of(results: Results) -> AnswerContext:
    """Each class's spectrum, and how the held-out answers fared."""
    level = case_level(results)
    answered = results.answers[level]
    # Where a class was never tested, no answer of another could turn out wrong.
    whole = answered["label"].nunique() == len(results.classes)
    context = AnswerContext(level=level, tallies=tallies(answered, results.classes) if whole else ())
    sample = results.sample
    # After a search, the final model may prepare its examples otherwise than the study does.
    if sample is None or results.final.info.study.preprocessing != results.study.preprocessing:
        return context
    means, owners = sample.by_subject(sample.values.mean(axis=1))
    spectra = class_spectra(means, owners["label"].to_numpy(), results.classes)
    axis = tuple(sample.axis.round(4).tolist())
    return context.model_copy(update={"axis": axis, "spectra": spectra, "average_reference": sample.common})
