"""What a report opens with. Whatever counts right and wrong counts the answers that `predict` gives."""

from collections.abc import Sequence

from neurofold.evaluation.pooling import counted
from neurofold.evaluation.summary import Summary
from neurofold.report.results import Results
from neurofold.report.section import Section
from neurofold.report.wording import METRIC_NAMES, listed, number, span


def tiles(results: Results, summary: Summary) -> list[tuple[str, str, str]]:
    """Four figures as name, value and note."""
    metrics, bounds = summary.headline
    own = ["sensitivity", "specificity"] if len(results.classes) == 2 else ["accuracy", "f1"]
    levels = {"auc": summary.level} | dict.fromkeys(["balanced_accuracy", *own], summary.answer_level)
    return [
        (
            METRIC_NAMES[name] + f" by {level}" * (summary.level != summary.answer_level),
            number(metrics[name]),
            f"95% interval {span(bounds[name])}" if name in bounds else "",
        )
        for name, level in levels.items()
    ]


def opening_tiles(
    sections: Sequence[Section], results: Results, summary: Summary
) -> list[tuple[str, str, str]]:
    """The sections' own, where they have any."""
    own, usual = [tile for section in sections for tile in section.tiles], tiles(results, summary)
    return own + usual[-2:] * any(section.with_answers for section in sections) if own else usual


def verdict(results: Results, summary: Summary) -> str:
    """The result in plain words, claiming no more than the interval allows."""
    cohort, level = results.cohort, summary.levels[summary.level]
    simulated = "On simulated data: " * cohort.simulated
    if absent := [name for name, row in zip(results.classes, level.confusion, strict=True) if not sum(row)]:
        return (
            f"{simulated}No tested example is labelled {listed(absent)}, so this run cannot show whether the "
            "model tells the classes apart. Label some examples of every class to find out."
        )
    task = f"{listed(results.classes)} apart"
    if "auc" not in level.intervals:
        claim = f"Too few subjects were tested to say how reliably the model tells {task}."
    elif level.intervals["auc"][0] > 0.5:
        claim = f"The model tells {task} better than chance."
    else:
        claim = f"This run does not show that the model tells {task} better than chance."
    given, unit = summary.answers.get(summary.answer_level, level), f"{summary.answer_level}s"
    if cohort.study.folds.unseen_subjects:
        tested = counted(results.predictions)["subject"].nunique()
        whom = f"{tested:,} {'subjects' if cohort.has_subjects else 'recordings'} that it was not trained on"
    else:
        whom = "times that it was not trained on, from the same subjects"
        unit = unit if summary.answer_level == "segment" else f"held-out parts of {unit}"
    right = sum(row[i] for i, row in enumerate(given.confusion))
    trivial = summary.evidence["baselines"]["trivial"].get("auc")
    return (
        f"{simulated}{claim} Tested on {whom}, it was right for {right:,} of {given.count:,} {unit} "
        f"({right / given.count:.0%}), where always naming the commonest class gives "
        f"{max(map(sum, given.confusion)) / given.count:.0%}. Its AUC is {number(level.metrics['auc'])}; "
        "0.5 is chance and 1 is perfect."
        + f" A trivial baseline reaches {number(trivial)}."
        * (trivial is not None)
    )
