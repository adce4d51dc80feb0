"""Which of a recording's signals are EEG, and why the others are not.

The study's word decides first, then a declared type, then the unit, the names as a set, and the samples.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Protocol

from neurofold.electrodes.labels import read_labels
from neurofold.electrodes.layouts import Place, Site, places
from neurofold.electrodes.montage import Electrode
from neurofold.electrodes.names import bare, canonical, is_electrode
from neurofold.electrodes.reduction import Point
from neurofold.readers.channel_facts import ChannelFacts
from neurofold.readers.shafts import Verdict, by_likeness

CONTACTS = {"contact", "seeg", "ecog", "dbs", "lfp", "depth", "grid", "strip"}
EEG_TYPES = {"eeg", "good", "scalp", "pin", "ieeg", *CONTACTS}
OTHER_TYPES = {"none", "ref", "mag", "grad", "megmag", "meggradaxial", "meggradplanar", "bio", "syst", "chpi"}
IMPLANTED = "implanted"
"""The kind of a channel of which nothing is declared but that its recording is intracranial."""
DEAD_SHARE, COUNTING_SHARE, VOLT_UV = 0.5, 0.95, 1e6


class Named(Protocol):
    """A channel, or its facts."""

    @property
    def name(self) -> str: ...
    @property
    def unit(self) -> str: ...


@dataclass(frozen=True)
class Role:
    """What one channel is. With a `reason` it is no EEG; with a `fault` it is EEG that cannot be trusted.

    `label` is a scalp electrode's canonical name, and any other channel's own. Channels of one `key` are the
    same electrode or contact. A `doubtful` reason is a guess that the user should check.
    """

    label: str
    key: str
    site: Site
    reason: str = ""
    fault: str = ""
    repeats: bool = False
    doubtful: bool = False
    objection: str = ""
    """What to warn of if it is used as it is. Flat and missing stretches are for the study's limits."""
    given_position: Point | None = None
    is_reference: bool = False
    """The others were measured against it, so its zeros are a sound signal, also to estimate others from."""

    @property
    def position(self) -> Point | None:
        """Of a single electrode, on the standard head: by its name, or else by a cap's name or a table."""
        electrode = Electrode.of(self.label, self.site)
        return self.given_position or (None if electrode.pair else electrode.position)


def roles(
    channels: Sequence[Named], types: Mapping[str, str] | None = None, *, as_written: bool = False
) -> list[Role]:
    """The role of each channel. Their samples count only if they are given as facts.

    `as_written` leaves a shared reference in the labels, so that `Fp1-Cz` is a pair.
    """
    written = tuple(channel.name for channel in channels)
    names = written if as_written else electrode_names(channels)
    stated = [
        stated_type(one, types or {}) or stated_type(name, types or {})
        for one, name in zip(written, names, strict=True)
    ]
    kinds = [
        word if word not in ("", "bad") else getattr(channel, "kind", "")
        for channel, word in zip(channels, stated, strict=True)
    ]
    contacts = frozenset(name for name, kind in zip(names, kinds, strict=True) if kind in {"ieeg", *CONTACTS})
    found = list(map(_role, channels, names, stated, kinds, places(names, contacts)))
    facts = [channel for channel in channels if isinstance(channel, ChannelFacts)]
    sound = [
        row for row, role in enumerate(found) if role.site == "contact" and not (role.reason or role.fault)
    ]
    for row, verdict in by_likeness(facts, sound).items() if facts else ():
        if stated[row] in ("", "bad") and kinds[row] not in EEG_TYPES:
            found[row] = _weighed(found[row], verdict, is_declared=kinds[row] not in ("", IMPLANTED))
    oddities = [
        _oddity(channel) if not role.reason and word in ("", "bad") else ""
        for channel, role, word in zip(channels, found, stated, strict=True)
    ]
    # If all look odd, the unit or the export is at fault, which the checks say better than "no EEG" would.
    if any(not role.reason and not odd for role, odd in zip(found, oddities, strict=True)):
        for index, odd in enumerate(oddities):
            if odd and (found[index].site == "scalp" or kinds[index] in EEG_TYPES):
                found[index] = replace(found[index], fault=odd, objection=odd)
            elif odd:
                found[index] = replace(found[index], reason=odd, doubtful=True, objection=odd)
    seen: dict[tuple[str, str], str] = {}
    for index, (channel, role) in enumerate(zip(channels, found, strict=True)):
        if isinstance(channel, ChannelFacts) and channel.digest and not role.reason:
            if first := seen.get((role.key, channel.digest)):
                found[index] = replace(role, reason=f"repeats {first} sample for sample", repeats=True)
            seen.setdefault((role.key, channel.digest), channel.name)
    return found


def electrode_names(channels: Sequence[Named]) -> tuple[str, ...]:
    """Their labels, less a reference that they share. Those declared as contacts keep theirs whole."""
    stored = [channel.name for channel in channels if getattr(channel, "is_stored", True)]
    plain = dict(zip(stored, read_labels(tuple(stored)).names, strict=True))
    return tuple(
        one.name
        if getattr(one, "kind", "") in {"ieeg", IMPLANTED, *CONTACTS}
        else plain.get(one.name, one.name)
        for one in channels
    )


def stated_type(name: str, types: Mapping[str, str]) -> str:
    """The type that a study gives to a name: by that name, or else by the longest pattern that fits."""
    fitting = [pattern for pattern in types if fits(name, pattern)]
    best = max(fitting, key=lambda pattern: ("*" not in pattern, len(pattern), pattern), default=None)
    return "" if best is None else types[best].strip().lower()


def fits(name: str, pattern: str) -> bool:
    """In any case, with or without a prefix and a reference. `*` is any text, and `?` any character."""
    return any(_compiled(pattern).fullmatch(form) for form in (name.strip(), bare(name)))


@lru_cache(maxsize=8192)
def _compiled(pattern: str) -> re.Pattern[str]:
    return re.compile(re.escape(pattern.strip()).replace(r"\*", ".*").replace(r"\?", "."), re.IGNORECASE)


def _role(channel: Named, name: str, stated: str, kind: str, place: Place) -> Role:
    given, is_reference = getattr(channel, "position", None), getattr(channel, "is_reference", False)
    if kind in CONTACTS:
        given = None
    elif given and (place.doubtful or not place.reason):
        place = Place("pin")
    site, reason, objection, doubtful = place.site, "", "", False
    if kind == "scalp":
        site = "scalp" if is_electrode(name) else "other"
    elif kind == "pin":
        site = "pin"
    elif kind == IMPLANTED and site == "scalp" and not canonical(name).endswith("z"):
        site = "contact"
    if kind and kind not in {IMPLANTED, *EEG_TYPES}:
        where = " for the study" if kind == stated else ""
        reason = objection = f"declared as {kind.upper()}{where}"
        doubtful = not (place.reason or kind in OTHER_TYPES or places((kind,))[0].reason)  # A slip, perhaps.
    elif channel.unit not in {"uV", ""} and stated not in EEG_TYPES:
        reason = objection = f"its unit, {channel.unit}, is no voltage"
        doubtful = not place.reason
    elif kind not in EEG_TYPES:
        reason, doubtful = place.reason, place.doubtful
    elif place.reason and not place.doubtful and not stated:
        objection = f"declared as {kind.upper()}, but {place.reason}"
    fault = "" if stated == "good" else _loss(channel)
    if stated == "bad" or (stated != "good" and getattr(channel, "bad", False)):
        fault = objection = "marked as bad"
    label = canonical(name) if site == "scalp" else name.strip()
    key = (label if site == "scalp" else bare(label)).casefold()
    return Role(label, key, site, reason, fault, False, doubtful, objection, given, is_reference)


def _weighed(role: Role, verdict: Verdict, *, is_declared: bool) -> Role:
    """The role of a numbered channel with a sensor's name, once it was held against the contacts."""
    if verdict == "sensors":
        reason = "named as a sensor, and unlike the contacts"
        return role if role.reason else replace(role, site="other", reason=reason, doubtful=True)
    if not role.reason:
        return role
    if verdict == "short shaft" or is_declared:
        return replace(role, doubtful=True)
    objection = role.objection or "named as a sensor, but like the contacts"
    return replace(role, site="contact", reason="", doubtful=False, objection=objection)


def _loss(channel: Named) -> str:
    if not isinstance(channel, ChannelFacts) or channel.flat_share + channel.missing_share <= DEAD_SHARE:
        return ""
    return "mostly flat" if channel.flat_share >= channel.missing_share else "mostly without values"


def _oddity(channel: Named) -> str:
    if not isinstance(channel, ChannelFacts):
        return ""
    signs = []
    if channel.levels and channel.levels > 1:
        signs.append(f"takes only {channel.levels} values")
    if channel.unit == "uV" and abs(channel.mean) > VOLT_UV:
        signs.append(f"lies at {channel.mean / VOLT_UV:.0f} V")
    if channel.rising_share > COUNTING_SHARE:
        signs.append("only counts upwards")
    return " and ".join(signs)
