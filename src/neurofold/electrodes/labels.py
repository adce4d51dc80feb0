"""What a recording's labels add to its electrodes' names: a shared reference, or the number of a copy."""

import re
from collections import Counter
from dataclasses import dataclass
from functools import lru_cache

from neurofold.electrodes.layouts import EARS, FINE_ELECTRODE, places
from neurofold.electrodes.name_words import other_signal
from neurofold.electrodes.names import REFERENCE, bare, canonical, is_electrode
from neurofold.electrodes.positions import PIN

REFERRED = re.compile(
    r"([A-Z]+\d*H?)(?:\s*[-\u2013:/]\s*(?:EEG\s*)?(\S.*)|[\s_]*\(?([AM][12]|(?:F|FC|C|CP|P)Z)\)?)",
    re.IGNORECASE,
)
"""`Fp1-Cz`, `Fp1 - (A1+A2)/2` or `Fp1:LM`; without a dash, only before a usual reference, as in `C3A2`."""
COPY = re.compile(r"(.+)-(\d)")
WORDS = {"LE": "A1/A2", **dict.fromkeys(("AR", "AV", "AVG", "AVE", "AVR", "CAR"), "average")}
MIN_SHARING, MIN_SHARE = 3, 0.75


@dataclass(frozen=True)
class Labels:
    """Each label as it would be without those additions, and the reference, if they name one."""

    names: tuple[str, ...]
    reference: str = ""


@lru_cache(maxsize=256)
def read_labels(labels: tuple[str, ...]) -> Labels:
    """`Fp1-Cz` is the electrode Fp1 if most labels end in Cz, and a pair in a chain such as Fz-Cz, Cz-Pz.

    The two ears count as one reference.
    """
    names = _without_copy_numbers(labels)
    found = places(names)
    eeg = [row for row, place in enumerate(found) if not place.reason or place.doubtful]
    split = {row: parts for row in eeg if (parts := _split(names[row]))}
    families = Counter(_family(reference) for _, reference in split.values())
    plainly = Labels(names, _in_words([names[row] for row in eeg]))
    if not families:
        return plainly
    family = max(families, key=families.__getitem__)
    sharing = {row: parts for row, parts in split.items() if _family(parts[1]) == family}
    others = [
        names[row] for row in eeg if row not in sharing and (row in split or found[row].site == "scalp")
    ]
    electrodes = [canonical(electrode) for electrode, _ in sharing.values()]
    # With Fp1 beside Fp1-A1, or Fp1-A1 beside Fp1-A2, only the whole label tells them apart.
    is_doubled = len({canonical(bare(names[row])) for row in sharing}) > len(set(electrodes))
    is_doubled |= not set(electrodes).isdisjoint(map(canonical, others))
    if is_doubled or len(set(electrodes)) < max(MIN_SHARING, MIN_SHARE * (len(sharing) + len(others))):
        return plainly
    plain = tuple(sharing[row][0] if row in sharing else name for row, name in enumerate(names))
    if any(place.site == "contact" for row, place in enumerate(places(plain)) if row in sharing):
        return plainly
    return Labels(plain, "/".join(sorted({reference for _, reference in sharing.values()})))


def _in_words(labels: list[str]) -> str:
    """The reference that most labels give as a word, such as `-LE`. `-REF` does not say which."""
    endings = (REFERENCE.search(label.strip(" .")) for label in labels)
    said = Counter(WORDS.get(ending[1].upper(), "") for ending in endings if ending)
    return next((word for word, count in said.items() if count >= MIN_SHARE * len(labels)), "")


def _split(label: str) -> tuple[str, str] | None:
    """The electrode or pin, and its reference."""
    text = bare(label)
    if is_electrode(text) and "-" not in canonical(text):  # FCz is not F against Cz.
        return None
    if not (match := REFERRED.fullmatch(text)):
        return None
    electrode, reference = match[1], (match[2] or match[3]).strip(" .")
    is_known = (
        is_electrode(electrode) or FINE_ELECTRODE.fullmatch(electrode.upper()) or PIN.fullmatch(electrode)
    )
    return (electrode, canonical(reference)) if is_known and not other_signal(reference) else None


def _family(reference: str) -> str:
    return "ears" if reference in EARS else reference.casefold()


def _without_copy_numbers(labels: tuple[str, ...]) -> tuple[str, ...]:
    """MNE calls two channels of one name T8-P8-0 and T8-P8-1. Its users often drop one of them."""
    copies = [COPY.fullmatch(label.strip()) for label in labels]
    return tuple(
        copy[1] if copy and _is_pair_or_copied(copy, copies) else label
        for label, copy in zip(labels, copies, strict=True)
    )


def _is_pair_or_copied(copy: re.Match[str], copies: list[re.Match[str] | None]) -> bool:
    """C3-4 may be a pair of contacts, but no contact has the number 0."""
    has_first = any(other and other.groups() == (copy[1], "0") for other in copies)
    return is_electrode(copy[1]) and ("-" in canonical(copy[1]) or has_first)
