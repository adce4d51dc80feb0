"""What a cohort of several caps, references and rates is brought to. Labels play no part."""

from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from typing import Any, TypeVar

import numpy as np

from neurofold._internal.text import first_few
from neurofold.data.preprocessing.cap import electrodes_of
from neurofold.data.preprocessing.channels import Selection, select
from neurofold.data.preprocessing.reference import reference_electrodes, sets_reference
from neurofold.data.validation.facts import Facts
from neurofold.electrodes.projection import SMALL_CAP
from neurofold.errors import Notice
from neurofold.readers.roles import Role
from neurofold.signal.montages import AverageReference
from neurofold.study.schema import Preprocessing

T = TypeVar("T", bound=Hashable)
FREQUENT = 0.1
"""What this share of the recordings have, and at least two, belongs to the cohort. The rest is stray."""


def frequent(values: Iterable[T]) -> list[T]:
    """The values that are no strays."""
    counts = Counter(values)
    return [value for value, count in counts.items() if count >= max(FREQUENT * counts.total(), 2)]


def cap_of(found: Sequence[Role]) -> tuple[str, ...]:
    """A recording's electrodes and pairs that lie at known places."""
    placed = zip(found, electrodes_of(found), strict=True)
    return tuple(sorted({role.label for role, one in placed if one.position and not role.reason}))


def common_channels(found: Sequence[Sequence[Role]], usual: tuple[str, ...]) -> tuple[str, ...]:
    """Of a cohort whose `usual` channels are sound in most recordings.

    Estimated electrodes could tell a model which cap a recording had, so it takes those that the caps share.
    If they share few, it takes the sparsest cap, which the others give best. Electrodes give pairs, but pairs
    no electrodes.
    """
    caps = [cap_of(one) for one in found]
    least = min(SMALL_CAP, np.median([len(cap) for cap in caps]) / 2)
    caps = [cap for cap in frequent(caps) if cap and len(cap) >= least]
    if len(caps) < 2:
        return usual
    pairs = {role.label for one in found for role in one if role.site == "scalp" and "-" in role.label}
    sparsest = min(caps, key=lambda cap: (not pairs.issuperset(cap), len(cap), cap))
    partial = set().union(*caps) - set(sparsest).intersection(*caps)
    shared = tuple(name for name in usual if name not in partial)
    return shared if len(shared) > len(sparsest) / 2 else sparsest


def pin_places(found: Sequence[Sequence[Role]], channels: Sequence[str]) -> dict[str, Any]:
    """Where the channels lie whose names do not tell: the median on the cap that is most like them."""
    caps = [set(cap_of(one)) for one in found]
    likeness = [len(cap & set(channels)) / len(cap | set(channels)) for cap in caps]
    alike = [one for one, like in zip(found, likeness, strict=True) if like == max(likeness)]
    places: dict[str, list[Any]] = {name: [] for name in channels}
    for one in (electrode for roles in alike for electrode in electrodes_of(roles)):
        if one.name in places and one.position and one.kind != "scalp":
            places[one.name].append(one.position)
    return {name: np.median(own, axis=0).round(4).tolist() for name, own in places.items() if own}


def common_reference(facts: Sequence[Facts], selection: Selection, spec: Preprocessing) -> dict[str, Any]:
    """The study's keys that give all recordings one reference, if any of them says what it has.

    A cap can always be averaged, whatever it was measured against. A few channels keep their commonest one.
    """
    electrodes = selection.electrodes
    is_settled = sets_reference(spec) or spec.recorded_reference or spec.per_channel
    if is_settled or not electrodes or any(one.pair or not one.position for one in electrodes):
        return {}
    stated = Counter(sorted(one.reference for one in facts))
    named = [reference for reference, _ in stated.most_common() if reference_electrodes(reference)]
    kinds = frequent(one.reference for one in facts)
    is_unlike = len(kinds) > 1 or (any(kinds) and kinds[0] not in named)
    # A reference among the model's own electrodes would be a row of zeros.
    if (len(electrodes) >= SMALL_CAP and is_unlike) or not set(kinds).isdisjoint(selection.names):
        signal = [one.model_dump(mode="json") for one in (*spec.signal, AverageReference())]
        return {"preprocessing.signal": signal}
    known = [reference for reference in named if reference in kinds]
    return {"preprocessing.recorded_reference": known[0]} if known else {}


def mixed_notices(facts: Sequence[Facts], spec: Preprocessing) -> list[Notice]:
    """One warning, if the recordings differ in their cap, reference or rate."""
    selections = [select(one.channels, spec) for one in facts if one.channels]
    if not selections or isinstance(spec.channels, str):
        return []
    caps = {cap_of(one.roles) for one in selections} - {()}
    references = sorted({one.reference or "not stated" for one in facts})
    lowest = zip(facts, selections, strict=True)
    rates = sorted({min(one.channels[row].rate_hz for row in taken.sources) for one, taken in lowest})
    parts = []
    if len(caps) > 1:
        sizes = first_few([str(size) for size in sorted(map(len, caps))])
        parts.append(f"{len(caps)} caps (of {sizes} channels), brought to {len(spec.channels)} channels")
    if len(references) > 1:
        common = "that of preprocessing.signal" if sets_reference(spec) else spec.recorded_reference
        if any(isinstance(one, AverageReference) for one in spec.signal):
            common = "the average"
        outcome = f"brought to {common}" if common else "left as they are"
        parts.append(f"{len(references)} references ({first_few(references)}), {outcome}")
    if len(rates) > 1:
        listed = first_few([f"{rate_hz:g}" for rate_hz in rates])
        parts.append(f"{len(rates)} rates ({listed} Hz), brought to {spec.rate_hz:g} Hz")
    return (
        [Notice("mixed-equipment", f"The recordings were not all made alike: {'; '.join(parts)}.")]
        if parts
        else []
    )
