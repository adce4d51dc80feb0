"""What readers return. Header details such as names and birth dates have no field here, on purpose."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime

import numpy as np

from neurofold.errors import Notice


@dataclass(frozen=True)
class Hints:
    """What the manifest or the study says of a file; used only where the file itself is silent."""

    rate_hz: float | None = None
    unit: str | None = None
    spectrometer_mhz: float | None = None
    bandwidth_hz: float | None = None
    positions: str | None = None
    """A cap's name, or a table's content, from `data.manifests.positions`. Never a path."""
    channels: str | None = None
    """Those that a manifest's row takes of the file, with semicolons between; None means all."""

    def __repr__(self) -> str:
        # Stored hashes were made of this text before there were positions and channels.
        stated = (
            item for item in vars(self).items() if item not in (("positions", None), ("channels", None))
        )
        return f"Hints({', '.join(f'{key}={value!r}' for key, value in stated)})"


@dataclass(frozen=True)
class Channel:
    """One signal at its own rate.

    `read(start, stop)` gives samples start to stop as float32 (stop - start,), without loading the rest
    where the format allows. Voltages come in microvolts and have the unit "uV"; any other signal keeps its
    values and its stated unit, and "" means that nobody stated one. Missing samples are NaN.

    `kind` is the type that the file or a sidecar declares, in lower case and in the words of BIDS or MNE
    (`eeg`, `seeg`, `ecog`, `eog`, `misc`), and "" where none does. `bad` says that it is marked as bad.

    `position` is a unit vector on the standard head, from a cap's name or a table, for a channel whose name
    tells none. `is_reference` marks the electrode that the others were measured against, which is all zeros.
    Where the file leaves that one out, it is added without `is_stored`.
    """

    name: str
    rate_hz: float
    samples: int
    unit: str
    read: Callable[[int, int], np.ndarray] = field(repr=False, compare=False)
    kind: str = ""
    bad: bool = False
    position: tuple[float, float, float] | None = None
    is_reference: bool = False
    is_stored: bool = True


@dataclass(frozen=True)
class Stretch:
    """A part of a recording without a gap. Stretches lie end to end in each channel's samples.

    `omitted_s` is how much of the gap before it the file has samples for, which the channels leave out.
    """

    onset_s: float
    duration_s: float
    omitted_s: float = field(default=0.0, repr=False, compare=False)


@dataclass(frozen=True)
class Annotation:
    """A marker; its onset is true time since the recording's start, gaps included."""

    onset_s: float
    duration_s: float
    text: str


@dataclass(frozen=True)
class Recording:
    """An EEG recording, with every signal in file order.

    `former` has a table's columns as release 35b7eff chose and named them, for the models that it stored.
    `counts_samples` says that the format places its marks by sample, so that its programs' times skip pauses.
    `start` has no zone. It is in UTC if the file states an offset, which `utc_offset_s` then keeps.
    `reference` is what the channels were measured against, such as `Cz` or `A1/A2`, if that is known.
    """

    channels: tuple[Channel, ...]
    stretches: tuple[Stretch, ...]
    start: datetime | None = None
    annotations: tuple[Annotation, ...] = ()
    notices: tuple[Notice, ...] = ()
    former: tuple[Channel, ...] = field(default=(), repr=False, compare=False)
    counts_samples: bool = False
    utc_offset_s: float | None = None
    reference: str = ""


@dataclass(frozen=True)
class Spectra:
    """MR spectra on one axis.

    `ppm` is (points,), from high to low. `values` is (spectra, points): float32 for processed spectra,
    complex64 for a scanner's signal that was transformed but not yet phased or referenced. `positions` is
    (spectra, 3), each voxel's index in its grid.
    """

    ppm: np.ndarray
    values: np.ndarray
    positions: np.ndarray | None = None
    spectrometer_mhz: float | None = None
    notices: tuple[Notice, ...] = ()
