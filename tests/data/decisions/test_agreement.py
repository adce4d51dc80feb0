"""Readers against each other, and against the original labels."""

import numpy as np
import pytest
from sklearn.metrics import cohen_kappa_score

from neurofold.data.decisions.agreement import tally
from neurofold.data.decisions.row import Decision, Item


def test_kappa_is_that_of_scikit_learn_and_a_skip_is_no_answer():
    rng = np.random.default_rng(0)
    original, first, guesses = rng.choice(list("xyz"), (3, 200))
    second = np.where(rng.random(200) < 0.6, first, guesses)
    rows = [
        Decision(Item(f"r{at}", "label", was), "accept" if now == was else "relabel", reader, new_label=now)
        for reader, labels in {"A": first, "B": second, "C": guesses}.items()
        for at, (was, now) in enumerate(zip(original, labels, strict=True))
    ]
    rows += [
        Decision(Item("odd", "label", "x"), action, by) for by, action in (("A", "skip"), ("B", "accept"))
    ]
    alike, by_chance, _ = tally(rows).pairs
    assert (alike.readers, alike.n, alike.agreement) == (("A", "B"), 200, (first == second).mean())
    assert alike.kappa == pytest.approx(cohen_kappa_score(first, second))
    assert abs(by_chance.kappa) < 0.1


def test_events_are_matched_by_overlap():
    def event(kind, action, reader, start_s):
        return Decision(Item("a", kind, "event", None, start_s, start_s + 5), action, reader)

    rows = [event("detection", "accept", "A", 0), event("added", "add", "B", 3)]
    rows += [event("detection", "reject", "A", 20), event("detection", "accept", "B", 21)]
    rows += [event("added", "add", "A", 40), event("added", "add", "B", 50)]
    found = tally(rows)
    assert (found.cases, found.disputed, found.pairs[0].n, found.pairs[0].agreement) == (4, 1, 2, 0.5)


def test_a_random_stretch_in_which_an_event_was_added_counts_as_corrected():
    rows = [
        Decision(Item("a", "background", "", None, at_s, at_s + 30), "accept", "A", reason="random")
        for at_s in (0, 30)
    ]
    rows += [Decision(Item("a", "added", "event", None, 5, 9), "add", "A", reason="random")]
    rows += [Decision(Item("a", "mark", "event", None, 70, 75), "reject", "A", reason="disputed")]
    found = tally(rows)
    assert (found.random.n, found.random.corrected, found.queued.n, found.queued.corrected) == (2, 1, 1, 1)


def test_the_interval_covers_the_error_rate_where_errors_gather_in_subjects():
    rng, covered = np.random.default_rng(0), []
    for _ in range(100):
        wrong = rng.random((12, 4)) < rng.beta(0.4, 1.6, (12, 1))
        rows = [
            Decision(
                Item(f"{s}-{r}", "label", "x"),
                "reject" if is_wrong else "accept",
                "A",
                f"{s}",
                reason="random",
            )
            for (s, r), is_wrong in np.ndenumerate(wrong)
        ]
        low, high = tally(rows).random.interval
        covered.append(low <= 0.2 <= high)
    assert np.mean(covered) >= 0.92
