"""The options of `bags`. They stand apart so that reading a study needs no torch."""

from typing import ClassVar, Literal

from pydantic import PositiveFloat, PositiveInt

from neurofold.study.kinds import Strategy


class BagStrategy(Strategy):
    """Classifies bags of one subject's examples. The study's model embeds each example alone."""

    name: Literal["bags"] = "bags"
    code: ClassVar[str] = "neurofold.training.strategies.bags:Bags"
    size: PositiveInt = 31
    """Examples in a bag."""
    pooling: Literal["3pool", "attention"] = "3pool"
    """The minimum, maximum and mean of the embeddings, or their mean under learned weights."""
    attention_width: PositiveInt = 1
    """Hidden units of the attention layer."""
    resample: bool = True
    """Draw training bags with replacement. If false, they hold each example once, as test bags do."""
    bags_per_example: PositiveFloat = 3
    """Drawn bags per epoch, for each example that a subject has."""
    bags_per_subject: PositiveInt | None = None
    """Draw this many for every subject instead."""
    by: Literal["subject", "recording"] = "subject"
    """What a bag's examples have in common. Use `recording` where a subject's files differ in label."""
