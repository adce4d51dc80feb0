"""The options of `spectral`. They stand apart so that reading a study needs no torch."""

from typing import ClassVar, Literal

from neurofold.models.readouts.readout_options import ReadoutModel


class SpectralModel(ReadoutModel):
    """Each channel's power by band, and the shape of its waveform."""

    name: Literal["spectral"] = "spectral"
    code: ClassVar[str] = "neurofold.models.readouts.spectral:Spectral"
    phrase: ClassVar[str] = "{kernel} ridge regression on band power and waveform descriptors"
