"""What a recording's channel names are, judged as a set: a scalp cap, contacts, pins or a device's export."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from string import ascii_uppercase
from typing import Literal

from neurofold.electrodes import name_words as words
from neurofold.electrodes.names import OLD_NAMES, bare, canonical, exists, is_electrode

Site = Literal["scalp", "contact", "pin", "other"]

NUMBERED = re.compile(r"(.*?)[\s_.#-]*(\d{1,6})")
PAIR = re.compile(r"(.*?\d)\s*[-\u2013:]\s*(\S*\d)")
WORD = re.compile(r"[A-Z]+\d*H?")
# The 10-5 system, and the sphenoidal and cerebellar electrodes.
FINE_ELECTRODE = re.compile(
    r"(FP|AFP|AFF?|FF[CT]|F|F[CT]|FCC|FTT|[CT]|CCP|TTP|[CT]P|[CT]PP|P|PP?O|POO|OI?|I|CB|SP)(Z|[1-9]|1[0-2])H?"
)
RUN_TOGETHER = re.compile(r"(?<=[\dZ])(?=[AM][12]$)")
REFERRED = re.compile(r"(.+?)[\s:]*-\s*(\w+)")
EARS, EYES = {"A1", "A2", "M1", "M2"}, {"E1", "E2"}
EXG = re.compile(r"EXG(?![A-Z])")
OFF_GRID = {"T1", "T2", "O9", "O10", "F11", "F12", "P11", "P12"}
"""Scalp electrodes that caps have beside those of the 10-10 system."""
SPARE_INPUTS = {"BP": 4}
"""Nihon Kohden's bipolar inputs; a longer run of that name is a shaft."""
BANK_PINS = range(28, 33)
"""The last pin of a bank of 32, of which a few may have been removed."""
SHAFT_CONTACTS, CAP_ELECTRODES, CAP_LANDMARKS, MANY_CONTACTS = 4, 3, 4, 8


@dataclass(frozen=True)
class Place:
    """Where a channel lies; `other` if its name does not tell. One with a `reason` is no EEG."""

    site: Site = "other"
    reason: str = ""
    doubtful: bool = False
    """Whether the reason is a guess that the user should check."""


@dataclass(frozen=True)
class Company:
    """What a recording is known to hold: its scalp electrodes, its contacts and pins, and any other EEG."""

    cap: set[str]
    contacts: int
    pins: int
    has_named_eeg: bool


def on_scalp(names: Sequence[str]) -> bool:
    """Whether these are all 10-10 electrodes or pairs of them, and not contacts or pins of the same names."""
    return all(place.site == "scalp" for place in places(tuple(names)))


@lru_cache(maxsize=256)
def places(names: tuple[str, ...], contacts: frozenset[str] = frozenset()) -> tuple[Place, ...]:
    """The place of each name, given those that are known to be contacts."""
    series = [series_of(name) for name in names]
    numbers: dict[str, set[int]] = defaultdict(set)
    for stem, found in filter(None, series):
        numbers[stem] |= found
    contacts |= {name for name in names if words.SAYS_CONTACT.match(name) and not words.other_signal(name)}
    electrodes = {part for name in names if is_electrode(name) for part in canonical(name).split("-")}
    shafts = _shafts(numbers, electrodes, bool(contacts))
    # BioSemi's older banks have 16 pins, as a shaft may have contacts, but its files have a Status too.
    last_pins = {*BANK_PINS, 16} if "Status" in names else set(BANK_PINS)
    banks = {stem for stem in shafts if stem in set(ascii_uppercase) and max(numbers[stem]) in last_pins}
    numbered: Site = "pin" if {"A", "B"} <= banks and not contacts else "contact"
    sites: list[Site] = []
    for name, one in zip(names, series, strict=True):
        if name in contacts or (one and one[0] in shafts):
            sites.append(numbered)
        else:
            sites.append("scalp" if is_electrode(name) else "other")
    company = Company(
        {canonical(name) for name, site in zip(names, sites, strict=True) if site == "scalp"},
        sites.count("contact"),
        sites.count("pin"),
        any(_says_eeg(name, numbers) and not words.other_signal(name) for name in names),
    )
    found_places = []
    for name, one, site in zip(names, series, sites, strict=True):
        if site != "other":
            found_places.append(Place(site))
        elif reason := words.other_signal(name):
            least = SHAFT_CONTACTS if one and words.INPUTS.search(one[0]) else 2
            may_be_shaft = one is not None and len(numbers[one[0]]) >= least and company.contacts > 0
            found_places.append(Place(site, reason, may_be_shaft))
        else:
            reason = _by_company(name, numbers, company)
            found_places.append(Place(site, reason, bool(reason)))
    return _with_exg(names, found_places)


def series_of(name: str) -> tuple[str, set[int]] | None:
    """`POL LH3-Ref` is number 3 of LH, and `LH3-LH4` is numbers 3 and 4. A `$` marks no input at all."""
    text = bare(name).upper()
    pair = PAIR.fullmatch(text)
    first = NUMBERED.fullmatch(pair[1] if pair else text)
    if "$" in text or not first:
        return None
    second = NUMBERED.fullmatch(bare(pair[2])) if pair else None
    if second and second[1] in ("", first[1]):
        return first[1], {int(first[2]), int(second[2])}
    return first[1], {int(first[2])}


def _shafts(numbers: dict[str, set[int]], electrodes: set[str], implanted: bool) -> set[str]:
    """The stems whose numbers count contacts or pins."""
    rows = {stem: found for stem, found in numbers.items() if is_electrode(f"{stem}1")}
    generic = (words.SPARE.fullmatch, words.PLAIN_EEG.fullmatch, words.INPUTS.search)
    free = {stem for stem in numbers if stem not in rows and not any(fits(stem) for fits in generic)}
    likely_inputs = set(filter(words.LIKELY_INPUTS.fullmatch, free))
    plain = {stem for stem in free - likely_inputs if not words.other_signal(stem)}
    shafts = {stem for stem in plain if len(numbers[stem]) >= SHAFT_CONTACTS}
    shafts |= _rows_as_shafts(rows, electrodes, implanted or bool(shafts))
    # LOC is an eye lead or a left occipital shaft, and LEG1 to LEG4 beside a cap are muscles.
    least = 3 if shafts or implanted else 6 if electrodes else SHAFT_CONTACTS
    others = free - plain - likely_inputs
    shafts |= {s for s in others if _longest_run(numbers[s]) >= max(least, SPARE_INPUTS.get(s, 0) + 1)}
    if shafts or implanted:
        shafts |= {stem for stem in ("E", "X") if len(numbers.get(stem, ())) >= SHAFT_CONTACTS}
        for stem in likely_inputs:
            needed = SHAFT_CONTACTS + 2 if words.other_signal(stem) else SHAFT_CONTACTS
            if len(numbers[stem]) >= needed:
                shafts.add(stem)
    return shafts | _rows_as_shafts(rows, electrodes, implanted or bool(shafts))


def _rows_as_shafts(rows: dict[str, set[int]], electrodes: set[str], implanted: bool) -> set[str]:
    """Those of the 10-10 system's letters that name shafts here. On a full cap, P1 to P8 are electrodes."""
    runs = {row for row, found in rows.items() if _longest_run(found) >= 3}
    names = {row: {f"{row}{number}" for number in rows[row]} - OFF_GRID for row in runs}
    shafts = {row for row in runs if sum(not exists(name) for name in names[row]) >= 2}
    landmarks = {name.upper() for name in electrodes if name.endswith("z") or name in {"Fp1", "Fp2"}}
    if len(landmarks) >= CAP_LANDMARKS:
        dense = bool((rows.keys() - shafts) & {"AF", "FC", "CP", "PO"})
        return shafts | {row for row in runs if implanted and not dense and len(rows[row]) > 6}
    # On the scalp, T3 and T7 would be one electrode under its old and its new name.
    twice = [
        (new[0], old[0])
        for new, old in OLD_NAMES.items()
        if all(int(name[1]) in rows.get(name[0], ()) for name in (new, old))
    ]
    if {3, 4, 5, 6, 7} <= rows.get("T", set()):
        shafts.add("T")
    if not landmarks:
        shafts |= {row for pair in twice for row in pair if len(rows[row]) >= SHAFT_CONTACTS}
    # A clinic's temporal row, T3 to T6, is a run of four that does not start at 1.
    likely = {row for row in runs if 1 in rows[row] or len(rows[row]) > SHAFT_CONTACTS}
    if shafts or implanted:
        return shafts | likely
    # Motor studies use the central rows whole, and nothing else.
    telling = {row for row in likely - {"FC", "C", "CP"} if f"{row}Z" not in landmarks}
    if sum(len(rows[row]) > 1 for row in rows.keys() - runs) > len(telling):
        return set()
    long = any(len(rows[row]) > 6 for row in telling)
    return likely if long or (len(telling) > 1 and not landmarks) else set()


def _longest_run(numbers: set[int]) -> int:
    lengths: dict[int, int] = {}
    for number in sorted(numbers):
        lengths[number] = lengths.get(number - 1, 0) + 1
    return max(lengths.values())


def _says_eeg(name: str, numbers: dict[str, set[int]]) -> bool:
    """Whether it has the word EEG or an electrode in it, or is one of many such as `ch1`."""
    one = series_of(name)
    if one and words.PLAIN_EEG.fullmatch(one[0]) and len(numbers[one[0]]) >= SHAFT_CONTACTS:
        return True
    text = name.upper()
    return bool(words.SAYS_EEG.search(text) or set(filter(is_electrode, WORD.findall(text))) - EARS)


def _by_company(name: str, numbers: dict[str, set[int]], company: Company) -> str:
    """Why an unknown name is no EEG among these others."""
    cap, text = company.cap, RUN_TOGETHER.sub("-", bare(name).upper())
    referred = REFERRED.fullmatch(text)
    if cap and referred and is_electrode(referred[2]):
        if referred[1] in EYES and len(numbers.get("E", ())) <= len(EYES):
            return "named as a sleep study's eye lead"
        text = referred[1]  # To be referred to an electrode does not make it EEG.
    parts = WORD.findall(text)
    if named := [word for word in parts if FINE_ELECTRODE.fullmatch(word) or is_electrode(word)]:
        derived = canonical(named[0]) in cap and len(named) < len(parts)
        return f"derived from the electrode {canonical(named[0])}" if derived else ""
    one = series_of(name)
    stem = one[0] if one else None
    siblings = set() if stem is None else numbers[stem]
    if len(cap - EARS) >= CAP_ELECTRODES:
        spare = stem is not None and (words.SPARE.fullmatch(stem) or words.LIKELY_INPUTS.fullmatch(stem))
        # A clinic's amplifier numbers its unused inputs on from the cap's.
        outnumbers = len(siblings) > len(cap) and not spare and (stem or min(siblings) <= 1)
        return (
            "" if outnumbers or (company.contacts and len(siblings) > 1) else "no electrode of this scalp cap"
        )
    if company.pins:
        return "none of this cap's pins"
    if company.contacts >= MANY_CONTACTS and not any(map(str.isdigit, name)):
        return "none of this recording's numbered contacts"
    may_be_eeg = words.SAYS_EEG.search(name.upper()) or words.BRAIN.search(text)
    is_numbered = stem is not None and (
        len(siblings) > 1 or company.contacts or words.PLAIN_EEG.fullmatch(stem)
    )
    if company.has_named_eeg and not (may_be_eeg or is_numbered):
        return "not named as EEG, as others here are"
    return ""


def _with_exg(names: tuple[str, ...], found: list[Place]) -> tuple[Place, ...]:
    """EXG inputs are a board's EEG, unless they are the extras beside a cap or other numbered channels."""
    exg = [bool(EXG.match(bare(name).upper())) for name in names]
    others = [name for name, place in zip(names, found, strict=True) if not place.reason]
    if not any(exg) or any(is_electrode(name) or series_of(name) for name in others):
        return tuple(found)
    return tuple(
        Place("pin") if is_exg else Place(reason=place.reason or "none of this board's EXG inputs")
        for is_exg, place in zip(exg, found, strict=True)
    )
