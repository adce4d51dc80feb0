"""Referential, average and bipolar montages, and a choice of channels by name."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from neurofold.electrodes.montage import Electrode, Montage
from neurofold.electrodes.names import bare, canonical
from neurofold.errors import InputError
from neurofold.signal.continuous import Signal
from neurofold.study.kinds import SignalTransform
from neurofold.study.spec import implements

LEFT_TEMPORAL, RIGHT_TEMPORAL = "Fp1 F7 T3 T5 O1", "Fp2 F8 T4 T6 O2"
LEFT_PARASAGITTAL, RIGHT_PARASAGITTAL = "Fp1 F3 C3 P3 O1", "Fp2 F4 C4 P4 O2"
MIDLINE = "Fz Cz Pz"
CHAINS = {
    "longitudinal-1": (LEFT_TEMPORAL, LEFT_PARASAGITTAL, MIDLINE, RIGHT_PARASAGITTAL, RIGHT_TEMPORAL),
    "longitudinal-2": (MIDLINE, LEFT_PARASAGITTAL, RIGHT_PARASAGITTAL, LEFT_TEMPORAL, RIGHT_TEMPORAL),
    "longitudinal-3": (LEFT_TEMPORAL, RIGHT_TEMPORAL, LEFT_PARASAGITTAL, RIGHT_PARASAGITTAL, MIDLINE),
    "transverse": ("F7 Fp1 Fp2 F8", "F7 F3 Fz F4 F8", "T3 C3 Cz C4 T4", "T5 P3 Pz P4 T6", "T5 O1 O2 T6"),
}
"""The three longitudinal montages hold the same 18 pairs, with their chains in another order."""


class Bipolar(SignalTransform):
    """Differences between neighbouring electrodes. A channel that is stored as that pair is taken as is."""

    name: Literal["bipolar"] = "bipolar"
    phrase: ClassVar[str] = "a bipolar montage ({pairs})"
    pairs: Literal["longitudinal-1", "longitudinal-2", "longitudinal-3", "transverse"] | tuple[str, ...] = (
        "longitudinal-1"
    )
    """Pairs such as `Fp1-F7`, or a standard montage: those of its pairs that the channels allow."""


class AverageReference(SignalTransform):
    """Each channel less the mean of all channels that have a value at that time."""

    name: Literal["average-reference"] = "average-reference"
    phrase: ClassVar[str] = "an average reference"


class Referential(SignalTransform):
    """Each channel less a reference. The reference electrodes themselves are left out."""

    name: Literal["referential"] = "referential"
    phrase: ClassVar[str] = "a reference to the mean of {to}"
    to: tuple[str, ...] = Field(("A1", "A2"), min_length=1)
    """The electrodes whose mean is the reference; `preprocessing.channels` must include them."""


class Reorder(SignalTransform):
    """The channels in a fixed order. A recording with any others is refused."""

    name: Literal["reorder"] = "reorder"
    phrase: ClassVar[str] = "putting the channels in a fixed order"
    channels: tuple[str, ...] = Field(min_length=1)
    """All their names, as the transforms before this one leave them."""


@implements(Bipolar)
def bipolar(spec: Bipolar, signal: Signal) -> Signal:
    """The montage's pairs, named as in `Fp1-F7`."""
    if isinstance(spec.pairs, str):
        wanted = [f"{a}-{b}" for chain in CHAINS[spec.pairs] for a, b in pairwise(chain.split())]
    else:
        wanted = [_pair_name(pair, signal) for pair in spec.pairs]
    standard = isinstance(spec.pairs, str)
    tried = {pair: _terms(pair, signal, scalp_only=standard) for pair in wanted}
    terms = {pair: found for pair, found in tried.items() if found}
    lacking = [pair for pair in wanted if pair not in terms]
    if not terms or (lacking and not standard):
        raise _lacking(f"the pairs {', '.join(lacking)}" if lacking else "a pair", signal)

    def derive(block: np.ndarray) -> np.ndarray:
        # No matrix product: through its zeros, one electrode's missing samples would reach every pair.
        return np.stack([sum(sign * block[row] for row, sign in pair) for pair in terms.values()])

    electrodes = []
    for name, found in terms.items():
        first, _, second = name.partition("-")
        kind = signal.montage.electrodes[found[0][0]].kind
        electrodes.append(replace(Electrode.of(name, kind), pair=(first, second)))
    return signal.map(derive).under(Montage(tuple(electrodes), "bipolar"))


@implements(AverageReference)
def average_reference(spec: AverageReference, signal: Signal) -> Signal:
    """The channels keep their names."""
    if len(signal.channels) < 2:
        raise _lacking("an average reference", signal)

    def derive(block: np.ndarray) -> np.ndarray:
        return block - np.nansum(block, axis=0) / np.maximum(np.isfinite(block).sum(axis=0), 1)

    return signal.map(derive).under(replace(signal.montage, reference="average"))


@implements(Referential)
def referential(spec: Referential, signal: Signal) -> Signal:
    """The other channels keep their names."""
    references = _rows(spec.to, signal)
    kept = [row for row in range(len(signal.channels)) if row not in references]
    if len(references) < len(spec.to) or not kept:
        raise _lacking(f"a reference to {', '.join(spec.to)}", signal)
    derived = signal.map(lambda block: block[kept] - block[references].mean(axis=0))
    electrodes = tuple(signal.montage.electrodes[row] for row in kept)
    return derived.under(Montage(electrodes, tuple(signal.channels[row] for row in references)))


@implements(Reorder)
def reorder(spec: Reorder, signal: Signal) -> Signal:
    """Channels that share a name keep their order."""
    waiting = defaultdict(list)
    for row, channel in enumerate(signal.channels):
        waiting[_key(channel)].append(row)
    rows, missing = [], []
    for name in spec.channels:
        if waiting[_key(name)]:
            rows.append(waiting[_key(name)].pop(0))
        else:
            missing.append(name)
    others = [signal.channels[row] for left in waiting.values() for row in left]
    faults = [f"{verb} {', '.join(names)}" for verb, names in (("lacks", missing), ("has", others)) if names]
    if faults:
        cause = f"the recording has other channels than the model: it {' and '.join(faults)}"
        raise InputError("preprocessing.signal", cause, f"Give one with just {', '.join(spec.channels)}.")
    return replace(signal.map(lambda block: block[rows]), channels=tuple(signal.channels[r] for r in rows))


def _key(name: str) -> str:
    return bare(name).casefold()


def _pair_name(pair: str, signal: Signal) -> str:
    scalp = all(channel not in signal.contacts for channel in signal.channels)
    return canonical(pair) if scalp or _terms(pair, signal, scalp_only=True) else pair.strip()


def _row(name: str, signal: Signal, scalp_only: bool = False) -> int | None:
    """A contact answers to its own name, and only a scalp electrode to its aliases."""
    for row, channel in enumerate(signal.channels):
        if channel in signal.contacts and scalp_only:
            continue
        form = bare if channel in signal.contacts else canonical
        if form(channel).casefold() == form(name).casefold():
            return row
    return None


def _rows(names: Sequence[str], signal: Signal, scalp_only: bool = False) -> list[int]:
    """Of those that the signal has."""
    found = (_row(name, signal, scalp_only) for name in names)
    return [row for row in found if row is not None]


def _terms(pair: str, signal: Signal, scalp_only: bool) -> list[tuple[int, int]]:
    """The rows and signs that add up to a pair; none if the signal cannot give it."""
    first, _, second = pair.partition("-")
    for names, signs in ([pair], [1]), ([f"{second}-{first}"], [-1]), ([first, second], [1, -1]):
        rows = _rows(names, signal, scalp_only)
        if len(rows) == len(names):
            return list(zip(rows, signs, strict=True))
    return []


def _lacking(what: str, signal: Signal) -> InputError:
    cause = f"the channels {', '.join(signal.channels)} cannot give {what}"
    return InputError("preprocessing.signal", cause, "List the electrodes in preprocessing.channels.")
