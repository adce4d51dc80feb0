"""From rows to labels, for each way of labelling."""

from dataclasses import replace

import pytest

from neurofold.data.decisions.applying import apply_rows, gives_labels
from neurofold.data.decisions.row import Decision, Item
from neurofold.data.validation.facts import Facts
from neurofold.readers.recording import Stretch
from neurofold.study.load import load_study
from neurofold.targets.base import target_of
from neurofold.targets.labels import LabelledSpan, Labels, Marker

FACTS = Facts(modality="eeg", signal_hash="samples", stretches=(Stretch(0.0, 100.0),))
FILE = ("eeg", "target=classes")
NUMBER, INTERVALS, MARKERS = ("eeg", "target={name: number, column: age}"), ("events",), ("spikes",)


def spans(*cells):
    names = ("label", "start_s", "stop_s", "channel")
    return Labels(spans=tuple(LabelledSpan(**dict(zip(names, one, strict=False))) for one in cells))


def said(kind, action, label="", start_s=None, stop_s=None, *, by="A", channel=None, **more):
    return Decision(Item("a", kind, label, channel, start_s, stop_s), action, by, **more)


def applied(kind, labels, *rows):
    study = load_study(kind[0], data="/none/manifest.csv", overrides=kind[1:])
    original = target_of(study).read(
        {"a": labels} | ({"b": spans(("ill",), ("well",))} if kind == FILE else {})
    )
    rows = [replace(row, line=line) for line, row in enumerate(rows, 2)]
    labelled, account = apply_rows(rows, study, original, "ab", {"a": FACTS})
    return labelled.labels["a"], account


WELL, ILL = spans(("well",)), spans(("ill",))
TO_ILL = said("label", "relabel", "well", new_label="Ill")
SEIZURE = spans(("background", 0, 10.0004), ("event", 10.0004, 20), ("background", 20, 100))


@pytest.mark.parametrize(
    ("kind", "before", "rows", "after"),
    [
        (FILE, WELL, [TO_ILL], ILL),
        (FILE, WELL, [replace(TO_ILL, signal="samples"), replace(TO_ILL, reader="B", signal="sam")], ILL),
        (FILE, WELL, [TO_ILL, said("label", "skip", "well"), said("label", "skip", "well", by="B")], ILL),
        (FILE, WELL, [TO_ILL, said("label", "accept", "well"), said("label", "undo", "well")], ILL),
        (FILE, WELL, [TO_ILL, said("label", "undo", "well")], WELL),
        (FILE, ILL, [TO_ILL], ILL),
        (FILE, Labels(problem="has no label"), [said("label", "relabel", new_label="ill")], ILL),
        (NUMBER, spans(("3",)), [said("label", "relabel", "3", new_label="4.5")], spans(("4.5",))),
        (
            FILE,
            spans(("well", 0, None, "C3"), ("well", 0, None, "C4"), ("well", 0, None, "Cz")),
            [
                said("label", "relabel", "well", channel="C4", new_label="ill"),
                said("label", "reject", "well", channel="Cz"),
            ],
            spans(("well", 0, None, "C3"), ("ill", 0, None, "C4")),
        ),
        (
            FILE,
            spans(("well", 0, 40.0004), ("well", 40.0004)),
            [said("label", "relabel", "well", 40, 100, new_label="ill")],
            spans(("well", 0, 40.0004), ("ill", 40.0004)),
        ),
        (INTERVALS, SEIZURE, [said("mark", "reject", "event", 10, 20)], spans(("background", 0, 100))),
        (
            INTERVALS,
            SEIZURE,
            [
                said("mark", "move", "event", 10, 20, new_start_s=14, new_stop_s=30),
                said("mark", "accept", "event", 10, 20, by="B"),
            ],
            spans(("background", 0, 12), ("event", 12, 25), ("background", 25, 100)),
        ),
        (
            INTERVALS,
            SEIZURE,
            [
                said("detection", "accept", "event", 90, 100),
                said("added", "add", "event", 80, 100, by="B"),
                said("detection", "reject", "event", 50, 55),
                said("background", "accept", "", 0, 30),
            ],
            spans(
                *(("background", 0, 10.0004), ("event", 10.0004, 20), ("background", 20, 85)),
                ("event", 85, 100),
            ),
        ),
        (
            INTERVALS,
            Labels(),
            [said("added", "add", "event", 40, 45), said("background", "accept", "", 30, 60)],
            spans(("background", 30, 40), ("event", 40, 45), ("background", 45, 60)),
        ),
        (
            INTERVALS,
            SEIZURE,
            [said("background", "reject", "", 0, 30)],
            spans(("event", 10.0004, 20), ("background", 30, 100)),
        ),
    ],
)
def test_the_labels_that_follow(kind, before, rows, after):
    labels, account = applied(kind, before, *rows)
    assert labels == after and not account.not_applied
    assert bool(account.changes) == bool(account.corrected) == (before != after)


def test_markers_are_removed_moved_and_added():
    def marked(*onsets_s):
        markers = tuple(Marker(label="spike", onset_s=onset_s) for onset_s in onsets_s)
        return spans(("background",)).model_copy(update={"markers": markers})

    rows = [
        said("mark", "reject", "spike", 1, 1),
        said("mark", "move", "spike", 2, 2, new_start_s=2.05, new_stop_s=2.05),
        said("detection", "accept", "spike", 3.02, 3.02),
        said("added", "add", "spike", 7, 7),
        said("background", "accept", "", 0, 10),
    ]
    labels, account = applied(MARKERS, marked(1.0004, 2, 3), *rows)
    assert labels == marked(2.05, 3, 7)
    assert account.sentence() == "Readers' decisions: 1 event added, 1 event removed, 1 event moved."
    assert applied(MARKERS, Labels(), *rows[3:])[0] == marked(7).model_copy(
        update={"spans": spans(("background", 0, 10)).spans}
    )


@pytest.mark.parametrize("kind", ["label", "quality"])
def test_a_rejected_recording_is_left_out(kind):
    _, account = applied(FILE, WELL, said(kind, "reject", "well"))
    assert account.left_out == ("a",) and account.changes == {"recordings_left_out": 1}


@pytest.mark.parametrize(
    ("kind", "before", "rows", "reason"),
    [
        (FILE, WELL, [TO_ILL, said("label", "accept", "well", by="B")], "disputed"),
        (FILE, WELL, [replace(TO_ILL, item=Item("gone", "label", "well"))], "recording_gone"),
        (FILE, WELL, [replace(TO_ILL, signal="other")], "signal_changed"),
        (FILE, spans(("other",)), [TO_ILL], "label_changed"),
        (FILE, WELL, [said("label", "relabel", new_label="ill")], "label_changed"),
        (FILE, WELL, [replace(TO_ILL, new_label="il")], "unknown_label"),
        (FILE, WELL, [replace(TO_ILL, target="sex")], "other_target"),
        (FILE, WELL, [said("added", "add", "ill", 1, 2)], "other_target"),
        (NUMBER, spans(("3.0",)), [said("label", "relabel", "3", new_label="old")], "unknown_label"),
        (INTERVALS, SEIZURE, [said("mark", "reject", "event", 10, 21)], "label_changed"),
        (
            INTERVALS,
            SEIZURE,
            [said("added", "add", "event", 40, 45), said("background", "accept", "", 30, 60, by="B")],
            "disputed",
        ),
    ],
)
def test_what_is_not_applied_is_told_by_its_line(kind, before, rows, reason):
    labels, account = applied(kind, before, *rows)
    assert labels == before and not account.changes
    assert account.not_applied == {reason: list(range(2, 2 + len(rows)))}
    assert [" 2" in notice.message for notice in account.notices()] == [True]


def test_only_new_labels_spare_a_cohort_its_own():
    study = load_study("eeg")
    assert gives_labels([said("label", "relabel", new_label="ill")], study)
    assert not gives_labels([TO_ILL, said("quality", "reject")], study)
