"""Rules, times and event figures in words."""

import math
from collections.abc import Sequence

from neurofold.evaluation.events.figures import RATE
from neurofold.evaluation.events.matching import Matching
from neurofold.evaluation.events.rule import Rule
from neurofold.evaluation.summary import Level
from neurofold.report.wording import number


def amount(value: float) -> str:
    """With two digits or more, and never as a power of ten."""
    return f"{value:,.0f}" if abs(value) >= 10 or not value else f"{value:.{1 if abs(value) >= 1 else 2}f}"


def duration(seconds: float) -> str:
    """In a unit that suits it."""
    units = (("days", 86_400), ("hours", 3600), ("minutes", 60))
    name, size = next((unit for unit in units if seconds >= 2 * unit[1]), ("s", 1))
    return f"{amount(seconds / size)} {name}"


def shown(metric: str, value: float | None) -> str:
    """A metric, or a dash where it is undefined."""
    return amount(value) if metric == RATE and value is not None else number(value)


def bounds(metric: str, ends: Sequence[float]) -> str:
    """Its interval."""
    return " to ".join(shown(metric, end) for end in ends)


def with_bounds(level: Level, metric: str) -> str:
    """A metric, with its interval in brackets."""
    ends = level.intervals.get(metric)
    return shown(metric, level.metrics[metric]) + (f" ({bounds(metric, ends)})" if ends else "")


def rule_in_words(rule: Rule, subject: str = "An event") -> str:
    """A sentence that says what an event is."""
    score = f"the score, averaged over {rule.smooth_s:.3g} s," if rule.smooth_s else "the score"
    text = f"{subject} is a stretch in which {score} is {rule.threshold:.4g} or more"
    if rule.merge_s:
        text += f", but for dips of under {rule.merge_s:.3g} s"
    if rule.shortest_s:
        text += f", and that lasts at least {rule.shortest_s:.3g} s"
    return f"{text}. Events less than {rule.apart_s:g} s apart are one." if rule.apart_s else f"{text}."


def matching_in_words(matching: Matching) -> str:
    """Sentences that say how detections were counted."""
    share = f"cover more than {matching.min_overlap:.0%} of" if matching.min_overlap else "overlap"
    text = f"A mark counts as found if detections {share} it"
    if matching.before_s or matching.after_s:
        text += f", widened by {matching.before_s:g} s before and {matching.after_s:g} s after"
    sentences = [f"{text}, and a detection is false if it overlaps no mark that was found."]
    if matching.merge_s:
        sentences.append(f"Marks, and detections, less than {matching.merge_s:g} s apart count as one.")
    if math.isfinite(matching.split_s):
        sentences.append(f"An event of over {matching.split_s:g} s is cut into pieces of that length.")
    return " ".join(sentences)
