"""Which of a file's signals a study uses."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TypeVar

from neurofold._internal.text import first_few
from neurofold.data.preprocessing.cap import electrodes_of
from neurofold.data.preprocessing.reference import wanted_reference
from neurofold.data.preprocessing.repair import Repair, Wanted, plan_repair, rereferenced
from neurofold.electrodes.montage import Electrode, Montage
from neurofold.electrodes.names import bare, canonical, is_eeg, is_electrode
from neurofold.readers.recording import Recording, Spectra
from neurofold.readers.roles import Named, Role, roles
from neurofold.signal.montages import Bipolar
from neurofold.study.schema import Preprocessing

C = TypeVar("C", bound=Named)
SAME_PLACE = 0.25
"""In head radii. Pins of one name that lie further apart are those of two different caps."""


@dataclass(frozen=True)
class Selection:
    """What a study takes from one recording.

    `names` are those that its examples carry, in order, and `rows` says for each where it is in the file, or
    None if the repair makes it of others. `problem` says why the file cannot serve.
    """

    roles: Sequence[Role]
    names: tuple[str, ...]
    rows: tuple[int | None, ...]
    problem: str | None = None
    repair: Repair = field(default_factory=Repair)
    electrodes: tuple[Electrode, ...] = ()
    """For each name, under the label that the repair has for it."""

    @property
    def montage(self) -> Montage:
        """That of its channels, before any transform."""
        named = Montage.of(self.names, tuple(one.kind for one in self.electrodes)).electrodes
        placed = zip(named, self.electrodes, strict=True)
        return Montage(tuple(replace(one, position=own.position or one.position) for one, own in placed))

    @property
    def derived(self) -> list[str]:
        """The pairs that other channels give exactly."""
        made = [one.name for one, row in zip(self.electrodes, self.rows, strict=True) if row is None]
        return [name for name in made if name not in self.repair.causes]

    @property
    def sources(self) -> list[int]:
        """The file's rows that the examples are made of, as they are or through the repair."""
        return list(dict.fromkeys([*(row for row in self.rows if row is not None), *self.repair.sources]))


def eeg_channels(channels: Sequence[C]) -> list[C]:
    """Those that nothing rules out as EEG."""
    return [channel for channel, role in zip(channels, roles(channels), strict=True) if not role.reason]


def example_names(channels: Sequence[Named], spec: Preprocessing) -> tuple[str, ...]:
    """The names that the examples of these channels carry."""
    found = _roles(channels, spec)
    return tuple(_example_name(channel, role, spec) for channel, role in zip(channels, found, strict=True))


def pick(channels: Sequence[C], spec: Preprocessing) -> tuple[list[C], str | None]:
    """The file's channels that the study takes, in its order, and what is wrong if any lack.

    Those from which it makes the ones that the file lacks come last.
    """
    selection = select(channels, spec)
    return [channels[row] for row in selection.sources], selection.problem


def needs_samples(channels: Sequence[Named], spec: Preprocessing) -> bool:
    """Whether the selection could be another if it were made from the channels' facts."""
    if spec.interpolate or spec.recorded_reference:
        return True
    if isinstance(spec.channels, str):
        return spec.channel_names != "auto" and sum(not role.reason for role in _roles(channels, spec)) > 1
    return not _is_whole(select(channels, spec))


def select(channels: Sequence[Named], spec: Preprocessing, reference: str = "") -> Selection:
    """The study's channels in a recording, given as its channels or as their facts.

    With the recording's `reference`, the repair also brings them to the study's.
    """
    found = _roles(channels, spec)
    listed = _all(channels, found, spec) if isinstance(spec.channels, str) else _listed(channels, found, spec)
    lacks = any(not rows for _, rows in listed)
    if lacks and _judges_names_alone(spec) and all(is_electrode(name) for name, _ in listed):
        # A stored model of that time would refuse the file, so none of its answers changes.
        return select(channels, spec.model_copy(update={"channel_names": "scalp"}), reference)
    wanted = _placed(listed, found, spec)
    listed = [(name, rows) for (name, _), (_, rows) in zip(listed, wanted, strict=True)]
    repair = plan_repair(wanted, channels, found, spec)
    kept = [
        (one, rows) for one, rows in wanted if len(rows) == 1 or (not rows and one.name in repair.weights)
    ]
    names = [
        _example_name(channels[rows[0]], found[rows[0]], spec) if rows else one.name for one, rows in kept
    ]
    taken = [None if one.name in repair.weights else rows[0] for one, rows in kept]
    electrodes = tuple(one for one, _ in kept)
    problem = _problem(listed, channels, found, repair, spec)
    if not problem and (to := wanted_reference(spec, reference)):
        by_name = {one.name: row for one, row in zip(electrodes, taken, strict=True)}
        repair = rereferenced(repair, by_name, channels, found, to)
    return Selection(found, tuple(names), tuple(taken), problem, repair, electrodes)


def _is_whole(selection: Selection) -> bool:
    return not selection.problem and not selection.repair.weights


def _placed(listed: list[tuple[str, list[int]]], found: list[Role], spec: Preprocessing) -> Wanted:
    """Each of the study's channels as an electrode, without the rows that only share its name."""
    own, places = electrodes_of(found), spec.positions
    if not places and spec.channel_names == "own" and any(not rows for _, rows in listed):
        pins = Montage.of(tuple(name for name, _ in listed), ("pin",) * len(listed)).electrodes
        places = {pin.name: pin.position for pin in pins if pin.position}
    wanted = []
    for name, rows in listed:
        if place := places.get(name):
            rows = [row for row in rows if math.dist(own[row].position or place, place) < SAME_PLACE]
            electrode = replace(own[rows[0]], position=place) if rows else Electrode(name, "pin", place)
        elif rows:
            # A model that was stored without its pins' places must not get them from the rest of a cap.
            role = found[rows[0]]
            electrode = own[rows[0]] if role.given_position else Electrode.of(role.label, role.site)
        elif spec.channel_names == "own":
            # Among contacts, nothing tells whether an absent P3 is one of them or lies on the scalp.
            electrode = Electrode(name)
        else:
            electrode = Electrode.of(canonical(name), "scalp")
        wanted.append((electrode, rows))
    return wanted


def as_trained(source: Recording | Spectra, spec: Preprocessing) -> Recording | Spectra:
    """With the names and numbers that a table's columns had when this model listed them."""
    if isinstance(source, Spectra) or isinstance(spec.channels, str) or not _judges_names_alone(spec):
        return source
    fits = source.former and _is_whole(select(source.former, spec))
    return replace(source, channels=source.former) if fits else source


def _judges_names_alone(spec: Preprocessing) -> bool:
    """Validate resolves `auto`. A stored model that still has it must be given the channels of its time."""
    return spec.channel_names == "auto" and not spec.interpolate and not spec.channel_types


def _roles(channels: Sequence[Named], spec: Preprocessing) -> list[Role]:
    if not _judges_names_alone(spec):
        return roles(channels, spec.channel_types, as_written=lists_labels(channels, spec))
    return [_role_by_name(channel) for channel in channels]


def lists_labels(channels: Sequence[Named], spec: Preprocessing) -> bool:
    """Whether the study names these channels with their reference, as in `Fp1-Cz`, or as `T8-P8-0`."""
    stored = (channel.name for channel in channels if getattr(channel, "is_stored", True))
    labels = {canonical(name).casefold() for name in stored}
    listed: Sequence[str] = spec.channels
    if isinstance(listed, str):
        pairs = [one.pairs for one in spec.signal if isinstance(one, Bipolar)]
        listed = pairs[0] if pairs and not isinstance(pairs[0], str) else ()
    return bool(listed) and all(canonical(one).casefold() in labels for one in listed)


def _role_by_name(channel: Named) -> Role:
    label = canonical(channel.name)
    reason = "" if is_eeg(channel.name) and channel.unit in {"uV", ""} else "not EEG"
    return Role(
        label, label.casefold(), "scalp", reason, is_reference=getattr(channel, "is_reference", False)
    )


def _example_name(channel: Named, role: Role, spec: Preprocessing) -> str:
    return channel.name.strip() if spec.per_channel else role.label


def _all(channels: Sequence[Named], found: list[Role], spec: Preprocessing) -> list[tuple[str, list[int]]]:
    """A bad channel is left out where the others can be scored without it."""
    rows = [
        row for row, role in enumerate(found) if not role.reason and getattr(channels[row], "is_stored", True)
    ]
    if (spec.per_channel or spec.frames) and not spec.causal:
        rows = [row for row in rows if not found[row].fault] or rows
    return [(channels[row].name, [row]) for row in rows]


def _listed(channels: Sequence[Named], found: list[Role], spec: Preprocessing) -> list[tuple[str, list[int]]]:
    """The rows that answer to each name of the study."""
    by_electrode, by_label, by_spelling = (defaultdict[str, list[int]](list) for _ in range(3))
    for row, (channel, role) in enumerate(zip(channels, found, strict=True)):
        if not role.repeats:
            by_label[channel.name.strip().casefold()].append(row)
            by_spelling[bare(channel.name).casefold()].append(row)
            if role.site == "scalp":
                by_electrode[role.key].append(row)
    mixed = any(role.site in {"contact", "pin"} for role in found)

    def matches(name: str) -> list[int]:
        electrode, exact = by_electrode[canonical(name).casefold()], by_label[name.strip().casefold()]
        if spec.channel_names == "auto" and electrode:
            return electrode
        if spec.channel_names != "own" and is_electrode(name):
            # A label in full tells two channels of one electrode apart.
            return exact if len(electrode) > 1 and len(exact) == 1 and name != canonical(name) else electrode
        spelled = by_spelling[bare(name).casefold()]
        return exact or spelled or (electrode if mixed and name == canonical(name) else [])

    return [(name, matches(name)) for name in spec.channels]


def _problem(
    wanted: list[tuple[str, list[int]]],
    channels: Sequence[Named],
    found: list[Role],
    repair: Repair,
    spec: Preprocessing,
) -> str | None:
    if not wanted:
        reasons = [f"{channel.name}: {role.reason}" for channel, role in zip(channels, found, strict=True)]
        return f"has no EEG channel ({first_few(reasons, separator='; ')}); see preprocessing.channel_types"
    if spec.channels == "single" and len(wanted) > 1:
        names = first_few([name for name, _ in wanted])
        return f"has {len(wanted)} EEG channels, where the study takes recordings of one ({names})"
    missing = [
        name for name, rows in wanted if not rows and not {name, canonical(name)} & repair.weights.keys()
    ]
    doubled = [name for name, rows in wanted if len(rows) > 1]
    times = Counter(rows[0] for _, rows in wanted if len(rows) == 1 and spec.channel_names != "auto")
    twice = [name for name, rows in wanted if rows and times[rows[0]] > 1]
    problems = [f"lacks the channels {first_few(missing, 24)}"] if missing else []
    numbered = {role.key for role in found if role.site in {"contact", "pin"}}
    if alike := [name for name in missing if bare(name).casefold() in numbered]:
        problems[0] += (
            f" (its {first_few(alike)} are numbered contacts or pins, not scalp electrodes; "
            "if those are meant, train with preprocessing.channel_names=own)"
        )
    if doubled:
        problems.append(f"has more than one channel named {', '.join(doubled)}")
    if twice:
        problems.append(f"has one channel for the names {', '.join(twice)}")
    if repair.obstacle:
        problems.append(repair.obstacle)
    return " and ".join(problems) or None
