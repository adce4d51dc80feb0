"""The options of the strategies. They stand apart so that reading a study needs no torch."""

from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt

from neurofold.errors import InputError
from neurofold.models.options.cropped import CroppedModel
from neurofold.models.options.svm import KernelOptions
from neurofold.study.kinds import Model, Strategy
from neurofold.study.spec import ByName, in_words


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
    phrase: ClassVar[str] = PlainStrategy.phrase
    max_examples: PositiveInt = 20000
    """The most training spans that are read, or without stored features examples, spread evenly."""
    max_rows: int = Field(1200, ge=8, le=8000)
    """Above this many, a classic candidate averages neighbouring examples' features, to bound its memory."""


class CroppedStrategy(Strategy):
    """Fits every crop of a segment, and averages the crops. To any other model, a segment is one crop."""

    name: Literal["cropped"] = "cropped"
    code: ClassVar[str] = "neurofold.training.strategies.cropped:CroppedTraining"
    phrase: ClassVar[str] = "cropped training (Schirrmeister et al. 2017)"

    def prose_in(self, study: Any) -> str:
        return self.prose() if isinstance(study.model, CroppedModel) else PlainStrategy.phrase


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

    def prose_in(self, study: Any) -> str:
        text = f"multiple-instance learning on bags of {self.size} examples of one {self.by}"
        if self.resample:
            text += ", drawn with replacement"
        if isinstance(study.model, KernelOptions):
            return text
        pooling = {"3pool": "their minimum, maximum and mean", "attention": "attention"}[self.pooling]
        return f"{text}, whose embeddings were pooled by {pooling}"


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

    def prose(self) -> str:
        parts, pool = [], "distilled" if self.share < 1 else "training"
        if self.share < 1:
            parts.append(
                f"distilled the {self.share:.0%} of the examples that {self.runs} networks, trained for one "
                "epoch each, most often got right"
            )
            if self.train_on == "distilled":
                parts.append("kept only those")
        if self.factor:
            of = {"both": "any", "same": "the same", "other": "another"}.get(self.mix_with)
            partner = f"a {pool} example of {of} class, at a weight of {self.weight:g}"
            noise = f"Gaussian noise of {self.noise_sd:g} times its standard deviation"
            parts.append(f"added {self.factor:g} mixtures of each example with {partner if of else noise}")
        return f"{PlainStrategy.phrase}, after we {in_words(parts)}" if parts else PlainStrategy.phrase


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

    def prose(self) -> str:
        hidden = ""
        if self.labelled_share < 1:
            hidden = f" (of fully labelled data, {self.labelled_share:.0%} of the positives kept their label)"
        if self.risk == "as-negative":
            return f"taking all but the labelled positive examples as negative{hidden}"
        risk = f"the {self.risk} risk, a {self.loss} loss and a class prior of {self.prior:g}"
        return f"positive-unlabelled learning, with {risk}{hidden}"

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
