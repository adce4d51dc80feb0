"""What the rows of an array of EEG are. It travels with the signal, the examples and the model."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Literal

import numpy as np

from neurofold.electrodes.caps import pin_positions
from neurofold.electrodes.layouts import Site
from neurofold.electrodes.names import canonical, is_electrode
from neurofold.electrodes.positions import position
from neurofold.electrodes.reduction import MAX_MATRIX, Point, Reduction, by_position


@dataclass(frozen=True)
class Electrode:
    """One channel: an electrode, a contact or a pin, or the difference of two."""

    name: str
    kind: Site = "other"
    position: Point | None = None
    """A unit vector (right, front, up) on a standard head. A pair lies midway between its two."""
    pair: tuple[str, str] | None = None
    """For a bipolar channel, which is the first less the second."""

    @classmethod
    def of(cls, name: str, kind: Site) -> "Electrode":
        """With what its name tells. A contact or a pin is no 10-20 electrode, whatever it is called."""
        if kind in ("contact", "pin"):
            return cls(name, kind)
        first, _, second = canonical(name).partition("-")
        pair = (first, second) if second and is_electrode(name) else None
        return cls(name, kind, _rounded(position(name)), pair)


@dataclass(frozen=True)
class Montage:
    """An electrode for each row. It has none for spectra, where each channel is an example by itself, for
    bare arrays, and in models of format 1."""

    electrodes: tuple[Electrode, ...] = ()
    reference: Literal["recorded", "average", "bipolar"] | tuple[str, ...] = "recorded"
    """The files' own, one that a transform gave, or the mean of the named electrodes."""
    reduction: Reduction | None = None
    """For a dense cap. A model stores it, since its weights hold for no other."""

    @classmethod
    @lru_cache(maxsize=64)
    def of(cls, names: tuple[str, ...], kinds: tuple[Site, ...] | None = None) -> "Montage":
        """That of recorded channels. Without `kinds`, the name of a 10-10 electrode means that electrode."""
        kinds = kinds or tuple("scalp" if is_electrode(name) else "other" for name in names)
        unnamed = [name for name, kind in zip(names, kinds, strict=True) if kind in ("pin", "other")]
        pins = {name: Electrode(name, "pin", _rounded(p)) for name, p in pin_positions(unnamed).items()}
        return cls(tuple(pins.get(n) or Electrode.of(n, kind) for n, kind in zip(names, kinds, strict=True)))

    @property
    def names(self) -> tuple[str, ...]:
        """In the order of the rows."""
        return tuple(electrode.name for electrode in self.electrodes)

    @property
    def reference_rows(self) -> list[int]:
        """The row, if any, that is all zeros because the others are measured against it."""
        return [row for row, name in enumerate(self.names) if (name,) == self.reference]

    def take(self, names: Sequence[str], contacts: Collection[str] = ()) -> "Montage":
        """That of other rows. A new name is taken at its word, unless it is among `contacts`."""
        known = {one.name: one for one in self.electrodes if one.kind != "scalp" or one.name not in contacts}
        known |= {name: Electrode(name, "contact") for name in contacts if name not in known}
        new = Montage.of(tuple(name for name in names if name not in known))
        known.update(zip(new.names, new.electrodes, strict=True))
        return Montage(tuple(known[name] for name in names), self.reference)

    def with_reduction(self) -> "Montage":
        """With the reduction that its positions give, if it has too many electrodes for one matrix."""
        if len(self.electrodes) <= MAX_MATRIX:
            return self
        positions = tuple(electrode.position for electrode in self.electrodes)
        return replace(self, reduction=by_position(self.names, positions))


def _rounded(vector: np.ndarray | None) -> Point | None:
    if vector is None:
        return None
    right, front, up = vector.round(4).tolist()
    return right, front, up
