"""What a report opens with. Whatever counts right and wrong counts the answers that `predict` gives."""

from collections.abc import Sequence

import numpy as np

from neurofold.evaluation.summary import Summary
from neurofold.report.presentation import tested_on
from neurofold.report.results import Results
from neurofold.report.section import Tile
from neurofold.report.wording import listed, metric_name, number, span


def tiles(results: Results, summary: Summary) -> list[Tile]:
    """Four figures as name, value and note."""
    metrics, bounds = summary.headline
    own = ["sensitivity", "specificity"] if len(results.classes) == 2 else ["accuracy", "f1"]
    levels = {"auc": summary.level} | dict.fromkeys(["balanced_accuracy", *own], summary.answer_level)
    same = summary.level == summary.answer_level
    return [
        (
            metric_name(name, results.classes) + ("" if same else f" by {level}"),
            number(metrics[name]),
            f"95% interval {span(bounds[name])}" if name in bounds else "",
        )
        for name, level in levels.items()
    ]


def verdict(results: Results, summary: Summary) -> str:
    """The result in plain words, claiming no more than the interval allows."""
    cohort, level = results.cohort, summary.levels[summary.level]
    simulated = "On simulated data: " if cohort.simulated else ""
    if absent := [name for name, row in zip(results.classes, level.confusion, strict=True) if not sum(row)]:
        return (
            f"{simulated}No tested example is labelled {listed(absent)}, so this run cannot show whether the "
            "model tells the classes apart. Label some examples of every class to find out."
        )
    given, unit = summary.answers.get(summary.answer_level, level), f"{summary.answer_level}s"
    if not cohort.study.folds.unseen_subjects and summary.answer_level != "segment":
        unit = f"held-out parts of {unit}"
    task, weak = f"{listed(results.classes)} apart", unrecognised(given.confusion, results.classes, unit)
    if "auc" not in level.intervals:
        claim = f"Too few subjects were tested to say how reliably the model tells {task}."
    elif level.intervals["auc"][0] <= 0.5:
        claim = f"This run does not show that the model tells {task} better than chance."
    elif weak:
        claim = "The model's scores are better than chance overall, but its answers are not for every class."
    else:
        claim = f"The model tells {task} better than chance."
    claim = " ".join([claim, *weak])
    right = sum(row[i] for i, row in enumerate(given.confusion))
    trivial = summary.evidence["baselines"]["trivial"].get("auc")
    return (
        f"{simulated}{claim} Tested on {tested_on(results)}, it was right for {right:,} of "
        f"{given.count:,} {unit} ({right / given.count:.0%}), where always naming the commonest class gives "
        f"{max(map(sum, given.confusion)) / given.count:.0%}. Its AUC is {number(level.metrics['auc'])}; "
        "0.5 is chance and 1 is perfect."
        + ("" if trivial is None else f" A trivial baseline reaches {number(trivial)}.")
    )


def unrecognised(confusion: Sequence[Sequence[int]], classes: Sequence[str], unit: str) -> list[str]:
    """A sentence for each class that is recognised no more often than by a guess.

    One guess names all classes equally often. Another names this one as often as the model does for the rest.
    """
    counts, sentences = np.array(confusion), []
    for label, name in enumerate(classes):
        found, own = counts[label, label], counts[label].sum()
        mistaken, others = counts[:, label].sum() - found, counts.sum() - own
        if not own or not others:
            continue
        said = f"It recognised '{name}' in {found:,} of {own:,} {unit} ({found / own:.0%})"
        if found * len(classes) <= own:
            sentences.append(f"{said}, which is at or below chance ({1 / len(classes):.0%}).")
        elif found * others <= mistaken * own:
            sentences.append(
                f"{said}, but said so of {mistaken / others:.0%} of the others: at or below chance."
            )
    return sentences
