"""The account of a cohort's channels: which are used, which are not and why, and which are estimated."""

import json
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field

from neurofold._internal.text import first_few
from neurofold.data.preprocessing.channels import Selection, select
from neurofold.data.validation.facts import Facts
from neurofold.electrodes.layouts import series_of
from neurofold.errors import Notice
from neurofold.readers.roles import Role
from neurofold.study.schema import Preprocessing

OVERRULE = "Overrule this with preprocessing.channel_types or preprocessing.channels."


@dataclass(frozen=True)
class ChannelUse:
    """`used` has the study's names, and `unused` the files'. `read_as` links the two where they differ.

    `interpolated` gives, by recording, each estimated electrode and the cause.
    """

    used: list[str] = field(default_factory=list)
    unused: dict[str, str] = field(default_factory=dict)
    read_as: dict[str, str] = field(default_factory=dict)
    interpolated: dict[str, dict[str, str]] = field(default_factory=dict)


def account(
    facts: Mapping[str, Facts], spec: Preprocessing, *, chosen: bool
) -> tuple[ChannelUse, list[Notice]]:
    """The use of these recordings' channels, and its warnings. `chosen` says that `auto` made the list."""
    selections = {name: select(one.channels, spec) for name, one in facts.items() if one.channels}
    used: dict[str, str] = {}
    read_as = {}
    left: dict[str, dict[str, str]] = defaultdict(dict)
    doubtful, suspect = set(), []
    maybe_contacts: dict[str, str] = {}
    holders = Counter(key for one in selections.values() for key in {role.key for role in one.roles})
    for recording, selection in selections.items():
        channels, found = facts[recording].channels, selection.roles
        times = Counter(role.key for role in found if not role.repeats)
        for name, row in zip(selection.names, selection.rows, strict=True):
            label = used.setdefault(name.casefold() if row is None else found[row].key, name)
            if row is not None and channels[row].name != label:
                read_as[channels[row].name] = label
        suspect += [f"{recording}: {doubt}" for doubt in doubts(selection)]
        for row in sorted(set(range(len(found))) - set(selection.sources)):
            role = found[row]
            name = f"{channels[row].name} (repeat)" if role.repeats else channels[row].name
            if (role.label in selection.repair.causes and not role.repeats) or not channels[row].is_stored:
                continue
            if not role.reason and not chosen and not isinstance(spec.channels, str):
                left[name][recording] = "not listed in preprocessing.channels"
                continue
            left[name][recording] = _reason(role, times[role.key], holders[role.key], len(selections))
            if not role.reason or (role.doubtful and (chosen or isinstance(spec.channels, str))):
                doubtful.add(name)
                if role.doubtful and series_of(name) and any(one.site == "contact" for one in found):
                    maybe_contacts[name] = "contact"
    unused, warned = {}, []
    for name, reasons in left.items():
        reason = " or ".join(dict.fromkeys(reasons.values()))
        elsewhere = name in read_as or name in used.values()
        shown = f"{name} (in {first_few(list(reasons), 3)})" if elsewhere else name
        unused[shown] = reason
        if name in doubtful:
            warned.append(f"{shown}: {reason}")
    repairs = {name: one.repair.causes for name, one in selections.items() if one.repair.causes}
    use = ChannelUse(list(used.values()), unused, read_as, repairs)
    return use, _notices(use, warned, suspect, maybe_contacts)


def _reason(role: Role, times: int, holders: int, recordings: int) -> str:
    if role.reason or role.fault:
        return role.reason or role.fault
    if times > 1:
        return "different signals share this name"
    if holders <= recordings / 2:
        return f"only {holders} of {recordings} recordings have it"
    return "usable in no more than half of the recordings"


def doubts(selection: Selection) -> list[str]:
    """The channels that are used as they are, although something speaks against them."""
    taken = [selection.roles[row] for row in selection.rows if row is not None]
    return [f"{role.label} ({role.objection})" for role in taken if role.objection]


def _notices(
    use: ChannelUse, left_out: list[str], suspect: list[str], keeping: dict[str, str]
) -> list[Notice]:
    notices = []
    if left_out:
        message = f"Channels that may be EEG were left out. {first_few(left_out, separator='; ')}. {OVERRULE}"
        if keeping:
            types = json.dumps(keeping, ensure_ascii=False)
            message += f" If the numbered ones are contacts, set preprocessing.channel_types to {types}."
        notices.append(Notice("channels-left-out", message))
    if suspect:
        message = (
            f"Doubtful channels are used as they are. {first_few(suspect, separator='; ')}. "
            "See preprocessing.interpolate and preprocessing.channel_types."
        )
        notices.append(Notice("channels-doubtful", message))
    if use.interpolated:
        cases = [f"{', '.join(causes)} in {name}" for name, causes in use.interpolated.items()]
        count = sum(map(len, use.interpolated.values()))
        listed = first_few(cases, separator="; ")
        message = f"{count} electrodes of {len(cases)} recordings were interpolated: {listed}."
        notices.append(Notice("interpolated", message))
    return notices
