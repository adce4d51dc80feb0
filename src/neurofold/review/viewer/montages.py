"""The montages that a recording's channels allow, each as the traces of a page from top to bottom."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from neurofold.electrodes.labels import REFERRED
from neurofold.electrodes.layouts import EARS, series_of
from neurofold.electrodes.names import OLD_NAMES, bare, canonical
from neurofold.electrodes.positions import CAP_10_20
from neurofold.readers.channel_facts import ChannelFacts
from neurofold.readers.roles import Role, electrode_names, roles
from neurofold.signal.montages import CHAINS

LONGITUDINAL = CHAINS["longitudinal-3"]
"""Each left chain lies above its right one, so that the sides are easy to compare."""
REFERENTIAL = ("F7 T3 T5", "F8 T4 T6", "Fp1 F3 C3 P3 O1", "Fp2 F4 C4 P4 O2", "Fz Cz Pz")
POLYGRAPHY = re.compile(r"E[CK]G|EOG|EMG", re.IGNORECASE)
"""These go under every montage. Other signals are only shown as recorded."""
NEW_NAMES = {old: new for new, old in OLD_NAMES.items()}

Terms = tuple[tuple[int, int], ...]
"""Rows of the recording's channels, each with its sign."""


@dataclass(frozen=True)
class Trace:
    """The sum of its terms, less the mean of the rows in `average`. Those of one chain are drawn together."""

    label: str
    terms: Terms
    chain: str
    side: str = ""
    """`left` or `right`, if it lies on one side of the scalp."""
    average: tuple[int, ...] = ()
    is_eeg: bool = True


@dataclass(frozen=True)
class Lead:
    """A channel of EEG as the difference that it is. Leads can be subtracted if their `against` is equal."""

    row: int
    electrode: str
    reference: str
    form: tuple[float, str]
    """Its rate and unit."""
    role: Role

    @property
    def against(self) -> tuple[str, float, str]:
        """Its reference, rate and unit."""
        return self.reference, *self.form


def montages_of(channels: Sequence[ChannelFacts], types: Mapping[str, str]) -> dict[str, list[Trace]]:
    """By name; the first is the one to open with. `types` is the study's word on its channels."""
    found = roles(channels, types)
    named = enumerate(zip(channels, electrode_names(channels), found, strict=True))
    leads = [_lead(row, channel, name, role) for row, (channel, name, role) in named if not role.reason]
    recorded = [
        Trace(
            bare(channel.name),
            ((row, 1),),
            "other" if role.reason else _shaft(role),
            _side(role.label.split("-")) if role.site == "scalp" else "",
            is_eeg=not role.reason,
        )
        for row, (channel, role) in enumerate(zip(channels, found, strict=True))
        if channel.is_stored
    ]
    others = [trace for trace in recorded if not trace.is_eeg]
    below = [
        trace for trace in others if POLYGRAPHY.search(f"{trace.label} {channels[trace.terms[0][0]].kind}")
    ]
    scalp = Scalp([lead for lead in leads if lead.role.site == "scalp"], channels)
    derived = {
        "Longitudinal bipolar": scalp.bipolar(LONGITUDINAL),
        "As recorded": [trace for trace in recorded if trace.is_eeg] + others,
        "Transverse bipolar": scalp.bipolar(CHAINS["transverse"]),
        "Average": _average(leads, scalp),
        "Cz": scalp.referred(left="Cz", right="Cz"),
        "Ears": scalp.referred(left="A1", right="A2") or scalp.referred(left="M1", right="M2"),
        "Along the shafts": _along_shafts(leads),
    }
    return {
        name: traces if name == "As recorded" else traces + below
        for name, traces in derived.items()
        if traces
    }


class Scalp:
    """The 10-10 electrodes of a recording, and the differences that can be made of them."""

    def __init__(self, leads: Sequence[Lead], channels: Sequence[ChannelFacts]) -> None:
        self.leads = leads
        self.electrodes = {name for lead in leads for name in (lead.electrode, lead.reference)}
        written = " ".join(channels[lead.row].name.upper() for lead in leads)
        self.spelling = NEW_NAMES if any(new in written for new in OLD_NAMES) else {}

    def bipolar(self, chains: Iterable[str]) -> list[Trace]:
        """A chain steps over one absent electrode, as the reduced montages of small caps do."""
        traces = []
        for chain in chains:
            present = [(at, name) for at, name in enumerate(chain.split()) if name in self.electrodes]
            pairs = [(first, second) for (at, first), (to, second) in pairwise(present) if to - at <= 2]
            traces += [self._trace(*pair, chain, _side(pair)) for pair in pairs]
        return self._if_enough(traces)

    def referred(self, left: str, right: str) -> list[Trace]:
        """Each electrode against the reference of its side. The midline takes the left one."""
        if not {left, right} <= self.electrodes:
            return []
        traces = []
        for chain, name in self.in_order():
            side = _side([name])
            if name not in (left, right, *EARS):
                traces.append(self._trace(name, right if side == "right" else left, chain, side))
        return self._if_enough(traces)

    def in_order(self) -> list[tuple[str, str]]:
        """Each electrode with its chain. Those beyond the 10-20 system follow, by side."""
        usual = [(chain, name) for chain in REFERENTIAL for name in chain.split() if name in self.electrodes]
        further = dict.fromkeys(lead.electrode for lead in self.leads if lead.electrode not in CAP_10_20)
        return usual + [
            (side, name) for side in ("left", "right", "") for name in further if _side([name]) == side
        ]

    def spelled(self, name: str) -> str:
        """As the file has it: T3 or T7."""
        return self.spelling.get(name, name)

    def _trace(self, first: str, second: str, chain: str, side: str) -> Trace:
        return Trace(f"{self.spelled(first)}-{self.spelled(second)}", self._terms(first, second), chain, side)

    def _terms(self, first: str, second: str) -> Terms:
        """The pair as it is stored, or else two leads with one reference; none if there is neither."""
        for lead in self.leads:
            if {lead.electrode, lead.reference} == {first, second}:
                return ((lead.row, 1 if lead.electrode == first else -1),)
        ones, others = ([lead for lead in self.leads if lead.electrode == name] for name in (first, second))
        return next((((a.row, 1), (b.row, -1)) for a in ones for b in others if a.against == b.against), ())

    def _if_enough(self, traces: Sequence[Trace]) -> list[Trace]:
        """A montage of which only scraps can be made is not offered."""
        made = [trace for trace in traces if trace.terms]
        return made if len(made) >= max(2, len(self.electrodes.intersection(CAP_10_20)) / 2) else []


def _lead(row: int, channel: ChannelFacts, name: str, role: Role) -> Lead:
    """`name` lacks a reference that the labels share, and the two ears count there as one."""
    electrode, reference = role.label, ""
    if role.site == "scalp":
        electrode, _, reference = role.label.partition("-")
    elif (series := series_of(name)) and len(series[1]) > 1:
        reference = name  # A stored pair of contacts shares its reference with no other.
    if name != channel.name and (match := REFERRED.fullmatch(bare(channel.name))):
        stated = canonical((match[2] or match[3]).strip(" ."))
        reference = reference or ("" if stated.isdigit() else stated)
    return Lead(row, electrode, reference, (channel.rate_hz, channel.unit), role)


def _average(leads: Sequence[Lead], scalp: Scalp) -> list[Trace]:
    """Of the leads that share a reference, if most do. A faulty one is drawn, but is no part of the mean."""
    leads = [lead for lead in leads if lead.role.site != "scalp" or lead.electrode not in EARS]
    counts = Counter(lead.against for lead in leads)
    shared = [lead for lead in leads if counts[lead.against] >= 0.75 * len(leads)]
    sound = tuple(lead.row for lead in shared if not lead.role.fault)
    if len(sound) < 3:
        return []
    places = {name: (at, chain) for at, (chain, name) in enumerate(scalp.in_order())}
    traces = []
    for lead in shared:
        trace = Trace(f"{bare(lead.electrode)}-Avg", ((lead.row, 1),), _shaft(lead.role), average=sound)
        at = len(places)
        if lead.role.site == "scalp":
            at, chain = places[lead.electrode]
            label = f"{scalp.spelled(lead.electrode)}-Avg"
            trace = replace(trace, label=label, chain=chain, side=_side([lead.electrode]))
        traces.append((at, trace))
    return [trace for _, trace in sorted(traces, key=lambda placed: placed[0])]


def _along_shafts(leads: Sequence[Lead]) -> list[Trace]:
    """Each contact less the next by number."""
    shafts: dict[str, dict[int, Lead]] = {}
    for lead in leads:
        if lead.role.site == "contact" and (series := series_of(lead.electrode)):
            shafts.setdefault(series[0], {})[min(series[1])] = lead
    return [
        Trace(f"{bare(one.electrode)}-{bare(other.electrode)}", ((one.row, 1), (other.row, -1)), stem)
        for stem, contacts in shafts.items()
        for number, one in sorted(contacts.items())
        if (other := contacts.get(number + 1)) and other.against == one.against
    ]


def _shaft(role: Role) -> str:
    series = series_of(role.label) if role.site == "contact" else None
    return series[0] if series else ""


def _side(electrodes: Iterable[str]) -> str:
    """Odd numbers are on the left. A pair that crosses the midline has no side."""
    sides = {"left" if int(name[-1]) % 2 else "right" for name in electrodes if name[-1].isdigit()}
    return sides.pop() if len(sides) == 1 else ""
