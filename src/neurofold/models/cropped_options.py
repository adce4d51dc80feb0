"""The options of `cropped`. They stand apart so that reading a study needs no torch."""

from pydantic import PositiveFloat, PositiveInt

from neurofold.study.kinds import Model


class CroppedModel(Model):
    """A network that reads one crop, and is run over all the crops of a longer segment at once."""

    crop_step: PositiveInt = 1
    """Samples from one crop to the next. A divisor of the network's total stride saves the most time."""
    max_norm: PositiveFloat | None = 2
    """The largest norm of each filter's weights; null means no limit."""
    classifier_max_norm: PositiveFloat | None = 0.5
    """The same for the last layer."""
