"""Montages: what each channel is measured against."""

from typing import ClassVar, Literal

from pydantic import Field

from neurofold.study.kinds import SignalTransform


class Bipolar(SignalTransform):
    """Differences between neighbouring electrodes. A channel that is stored as that pair is taken as is."""

    name: Literal["bipolar"] = "bipolar"
    code: ClassVar[str] = "neurofold.transforms.montages:bipolar"
    pairs: Literal["longitudinal-1", "longitudinal-2", "longitudinal-3", "transverse"] | tuple[str, ...] = (
        "longitudinal-1"
    )
    """Pairs such as `Fp1-F7`, or a standard montage: those of its pairs that the channels allow."""


class AverageReference(SignalTransform):
    """Each channel less the mean of all channels that have a value at that time."""

    name: Literal["average-reference"] = "average-reference"
    code: ClassVar[str] = "neurofold.transforms.montages:average_reference"


class Referential(SignalTransform):
    """Each channel less a reference. The reference electrodes themselves are left out."""

    name: Literal["referential"] = "referential"
    code: ClassVar[str] = "neurofold.transforms.montages:referential"
    to: tuple[str, ...] = Field(("A1", "A2"), min_length=1)
    """The electrodes whose mean is the reference; `preprocessing.channels` must include them."""
