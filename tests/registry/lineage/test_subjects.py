import pytest

from neurofold._internal.hashing import hash_of
from neurofold.registry.lineage.snapshot import RecordingRow
from neurofold.registry.lineage.subjects import compare_subjects
from neurofold.registry.package import Lineage
from neurofold.targets.labels import LabelledSpan, Labels, Marker


def row(name, label="case", signal=None, cells="", trained=True, onset_s=None):
    markers = () if onset_s is None else (Marker(label="spike", onset_s=onset_s),)
    return RecordingRow(
        name=name,
        subject=name[0],
        content_hash=name,
        signal_hash=signal or name,
        manifest_hash=cells,
        labels=Labels(spans=(LabelledSpan(label=label),) if label else (), markers=markers),
        trained=trained,
    )


CORRECTED = {"relabelled", "corrected"}


@pytest.mark.parametrize(
    ("before", "after", "kinds"),
    [
        ([row("a1"), row("a2", "control")], [row("a2", "control"), row("a1")], set()),
        ([row("a1")], [row("a-renamed", signal="a1")], set()),
        ([row("a1")], [row("a1", "control")], CORRECTED),
        ([row("a1")], [row("a-renamed", "control", signal="a1")], CORRECTED),
        ([row("a1"), row("a2", "control")], [row("a1", "control"), row("a2")], CORRECTED),
        ([row("a1", onset_s=1)], [row("a1", onset_s=2)], CORRECTED),
        ([row("a1", trained=False)], [row("a1", "control")], {"relabelled"}),
        ([row("a1", None)], [row("a1")], {"relabelled"}),
        ([row("a1")], [row("a1"), row("a2", "control")], {"recordings_changed"}),
        ([row("a1")], [row("a1", signal="cut")], {"recordings_changed"}),
        ([row("a1")], [row("a2", "control")], {"recordings_changed", *CORRECTED}),
        ([row("a1")], [row("a1", cells="another site")], {"manifest_changed"}),
    ],
)
def test_each_change_of_a_subject_is_of_its_own_kind(before, after, kinds):
    found = compare_subjects([*before, row("b")], [row("b"), *after]).names
    assert {kind: names for kind, names in found.items() if names} == {kind: ["a"] for kind in kinds}


def test_of_an_earlier_release_only_what_its_hashes_tell_is_given():
    trained = frozenset(map(hash_of, "ab"))
    earlier = Lineage(simulated=False, trained_subjects=trained, known_signals=frozenset({"a", "b", "t"}))
    now = [row("a", "control"), row("t"), row("new")]
    forward, backward = compare_subjects(earlier, now), compare_subjects(now, earlier)
    assert (forward.names, backward.names) == ({"added": ["n"]}, {"removed": ["n"]})
    assert forward.counts == backward.counts == {"added": 1, "removed": 1}
