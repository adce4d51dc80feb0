"""The options of the strategies. They stand apart so that reading a study needs no torch."""

from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt

from neurofold.errors import InputError
from neurofold.study.kinds import Model, Strategy
from neurofold.study.spec import ByName


class PlainStrategy(Strategy):
    """Fits the model to the labelled segments."""

    name: Literal["plain"] = "plain"
    code: ClassVar[str] = "neurofold.training.strategies.plain:Plain"
    needs_classes: ClassVar[bool] = False
    phrase: ClassVar[str] = "minimising the loss on single examples"


class BlendedStrategy(Strategy):
    """Fits a blend's candidates on inner folds, which choose each one's ridge penalty and its share."""

    name: Literal["blended"] = "blended"
    code: ClassVar[str] = "neurofold.training.strategies.blended:Blended"
    needs_classes: ClassVar[bool] = False
    phrase: ClassVar[str] = (
        "inner cross-validation, which chose each ridge penalty and each candidate's share"
    )
    max_examples: PositiveInt = 20000
    """The most training spans that are read, or without stored features examples, spread evenly."""
    max_rows: int = Field(1200, ge=8, le=8000)
    """Above this many, a classic candidate averages neighbouring examples' features, to bound its memory."""


class CroppedStrategy(Strategy):
    """Fits every crop of a segment, and averages the crops. To any other model, a segment is one crop."""

    name: Literal["cropped"] = "cropped"
    code: ClassVar[str] = "neurofold.training.strategies.cropped:CroppedTraining"
    phrase: ClassVar[str] = "cropped training (Schirrmeister et al. 2017)"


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


class DistilledStrategy(Strategy):
    """Finds the examples that briefly trained networks get right, and mixes them into the training set."""

    name: Literal["distilled"] = "distilled"
    code: ClassVar[str] = "neurofold.training.strategies.distilled:Distilled"
    runs: PositiveInt = 100
    """Fresh networks, trained for one epoch each. The share that get an example right is its CCR."""
    scout: Annotated[Model, ByName()] | None = None
    """The architecture of those networks; null means the study's model."""
    share: float = Field(0.5, gt=0, le=1)
    """The share of the examples, by CCR, that form the distilled set. At 1, nothing is distilled."""
    factor: NonNegativeFloat = 3
    """Artificial examples for each training example."""
    weight: float = Field(0.5, ge=0, le=1)
    """The part of a mixture that comes from the distilled example. The other example gives the label."""
    mix_with: Literal["both", "same", "other", "noise"] = "both"
    """The class that the distilled example is drawn from; `noise` adds Gaussian noise in its place."""
    noise_sd: PositiveFloat = 0.2
    """The standard deviation of that noise, as a share of the example's own."""
    train_on: Literal["all", "distilled"] = "all"
    """Which real examples are trained on and give the mixtures their labels."""


class PositiveUnlabelledStrategy(Strategy):
    """Learns two classes from some examples of the second, and unlabelled ones of both."""

    name: Literal["positive-unlabelled"] = "positive-unlabelled"
    code: ClassVar[str] = "neurofold.training.strategies.positive_unlabelled:PositiveUnlabelled"
    needs_every_class: ClassVar[bool] = False
    prior: float = Field(0.5, gt=0, lt=1)
    """The share of all examples, labelled or not, that are positive. It must be known from elsewhere."""
    risk: Literal["non-negative", "unbiased", "as-negative"] = "non-negative"
    """That of Kiryo et al., the same without its clamp, or a baseline: unlabelled means negative."""
    loss: Literal["sigmoid", "logistic"] = "sigmoid"
    """The loss of one example within the first two risks."""
    labelled_share: float = Field(1, gt=0, le=1)
    """Where no training example is unlabelled: the share of the positive ones whose label training sees."""

    def check_cohort(self, cohort: Any) -> None:
        self.require(len(cohort.classes), cohort.study.training.augmentations)

    def require(self, classes: int, augmentations: tuple[Any, ...]) -> None:
        """Refuse other than two classes, and artificial examples."""
        if classes != 2:
            cause = f"{self.name} takes two classes, and the study has {classes}"
            raise InputError(
                "training.strategy", cause, "Name them in labels.classes, with the labelled one last."
            )
        if augmentations:
            cause = "artificial examples would change the share of positives that the prior states"
            raise InputError("training.strategy", cause, "Leave training.augmentations empty.")
