"""A ridge regression on stored features: their scaling, the kernel and the linear layer."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, PositiveFloat, model_validator

from neurofold.errors import InputError
from neurofold.models.blend.fallback import reach, trust
from neurofold.models.blend.gaussian_kernel import draw_landmarks, kernel_features, principal_axes
from neurofold.study.kinds import Model, PatientRows

Arrays = Mapping[str, np.ndarray]
Damping = Annotated[float | None, Field(ge=0.001, le=1)]
OUTLYING = 3
"""Features are limited softly to this many standard deviations, so that one artefact cannot decide."""
DAMPED = 32
"""The most directions that are damped. The others each hold too little of the variance to need it."""
CHUNK = 128
TRAINING_LANDMARKS = PatientRows(
    "holds the features of training recordings, each with a weight that tells its label",
    ("landmarks", "weight"),
)
"""What a Gaussian kernel has in a model of format 1."""


class FeatureModel(Model):
    """Ridge regression on stored features. A subclass names its `extractors`, and gives `features`."""

    code: ClassVar[str] = "neurofold.models.blend.feature_ridge:FeatureRidge"
    fitting: ClassVar[str] = "neurofold.training.blend.feature_blend:FeatureBlendFitting"
    inner_folds: ClassVar[int] = 4
    modality: ClassVar[str] = "eeg"
    kernel: Literal["linear", "rbf"] = "linear"
    """With `rbf` it reads each span's Gaussian similarity to landmarks, which are drawn at random."""
    penalty: PositiveFloat = 0.1
    """As a multiple of one span's variance. The inner folds may choose 10 or 100 times as much."""
    damping: Damping = None
    """Directions that hold more than about this share of the features' variance are scaled down to it."""
    landmarks: int = Field(1000, ge=2, le=4096)
    """The most training spans that set the features' scale, and the most landmarks that `rbf` draws."""
    fallback: bool = False
    """Fit it to single segments, and let it take over where a span is unfamiliar to the other candidates."""

    @model_validator(mode="after")
    def _reads_segments(self) -> Self:
        if self.fallback and any(extractor.spanning for extractor in self.extractors):
            raise ValueError(f"{self.name} reads whole spans, so it cannot be a fallback. Take waveform")
        return self

    def prose(self) -> str:
        return super().prose() + (" of single segments, as a fallback" if self.fallback else "")

    def check_cohort(self, cohort: Any) -> None:
        study = cohort.study
        if study.data.modality != self.modality:
            cause = (
                f"{self.name} reads {self.modality.upper()}, and the data are {study.data.modality.upper()}"
            )
            raise InputError("model", cause, f"Take a candidate of the `{study.data.modality}` preset.")
        if (name := study.training.strategy.name) not in ("blended", "plain"):
            cause = f"'{name}' trains networks, and the model has candidates that read stored features"
            raise InputError("training.strategy", cause, "Set it to blended, or make the model a network.")

    def is_cheap(self) -> bool:
        return True

    def uses_gpu(self) -> bool:
        return False

    def reference(self, *stored: np.ndarray) -> np.ndarray:
        """What `features` needs to know of some training spans, without their labels."""
        return np.zeros(0, np.float32)

    def features(self, reference: np.ndarray, *stored: np.ndarray) -> list[np.ndarray]:
        """Blocks (spans, ...), each of which gets the same weight."""
        return list(stored)


class ReferencedModel(FeatureModel):
    """A candidate that reads the files' own reference, unless it is told otherwise."""

    average_reference: bool = False
    """Subtract the mean of the channels first, so that a file's reference plays no part."""

    def prose(self) -> str:
        return super().prose() + (" under an average reference" if self.average_reference else "")


class FeatureRidge:
    """A candidate's fitted arrays, all in `state`."""

    def __init__(self, spec: FeatureModel) -> None:
        self.spec = spec
        self.state: dict[str, np.ndarray] = {}

    def adapt(self, stored: Arrays, subjects: int, weights: np.ndarray | None = None) -> np.ndarray:
        """Fit all but the linear layer to the spans of so many subjects. Gives what that layer reads."""
        values = self._read(stored)
        count = len(values[0])
        sample = np.linspace(0, count - 1, min(count, self.spec.landmarks)).astype(int)
        self.state["reference"] = self.spec.reference(*(one[sample] for one in values))
        features, widths = self._features(values)
        self._fit_scaling(features[sample], widths)
        self.state["reach"] = reach(self._distances(features), weights, subjects)
        if self.spec.damping:
            self.state |= _damping(self._scaled(features[sample]), self.spec.damping)
        if self.spec.kernel == "rbf":
            self.state |= draw_landmarks(self._scaled(features[sample]), subjects, self.spec.landmarks)
        return self._embedded(features)

    def features(self, stored: Arrays, suffix: str = "") -> np.ndarray:
        """(rows, features) before any scaling, from the arrays with its extractors' names and this suffix."""
        return self._features(self._read(stored, suffix))[0]

    def scores(self, stored: Arrays, suffix: str = "") -> np.ndarray:
        """(rows, classes), from the same arrays."""
        return self.scores_of(self.features(stored, suffix))

    def scores_of(self, features: np.ndarray) -> np.ndarray:
        """(rows, classes), from what `features` gave."""
        return self._embedded(features) @ self.state["weight"] + self.state["bias"]

    def trust(self, features: np.ndarray) -> np.ndarray:
        """(rows,): the part of its share that it keeps. That is all of it in a blend without a fallback."""
        if "least_trust" not in self.state:
            return np.ones(len(features), np.float32)
        return trust(self._distances(features), self.state)

    def _read(self, stored: Arrays, suffix: str = "") -> list[np.ndarray]:
        return [stored[extractor.name + suffix] for extractor in self.spec.extractors]

    def _features(self, values: list[np.ndarray]) -> tuple[np.ndarray, list[int]]:
        parts = []
        for start in range(0, len(values[0]), CHUNK):
            blocks = self.spec.features(self.state["reference"], *(v[start : start + CHUNK] for v in values))
            parts.append(np.hstack([block.reshape(len(block), -1) for block in blocks], dtype=np.float32))
        return np.vstack(parts), [block[0].size for block in blocks]

    def _fit_scaling(self, features: np.ndarray, widths: list[int]) -> None:
        """Each block of these widths gets the same variance, and all together a variance of 1."""
        state, edges = self.state, np.cumsum(widths)[:-1]
        spread = features.std(axis=0)
        # A feature that varies by rounding alone must not be amplified.
        floors = [1e-3 * block.mean() + 1e-6 for block in np.split(spread, edges)]
        state["mean"] = features.mean(axis=0)
        state["scale"] = (spread + np.repeat(floors, widths)).astype(np.float32)
        limited = self._limited(features)
        gains = [(len(widths) * block.sum() or 1) ** -0.5 for block in np.split(limited.var(axis=0), edges)]
        state["centre"] = limited.mean(axis=0)
        state["gain"] = np.repeat(gains, widths).astype(np.float32)

    def _limited(self, features: np.ndarray) -> np.ndarray:
        return np.tanh((features - self.state["mean"]) / (OUTLYING * self.state["scale"]))

    def _centred(self, features: np.ndarray) -> np.ndarray:
        """A typical training span gets a length of 1."""
        return (self._limited(features) - self.state["centre"]) * self.state["gain"]

    def _distances(self, features: np.ndarray) -> np.ndarray:
        centred = self._centred(features)
        return np.vecdot(centred, centred)

    def _scaled(self, features: np.ndarray) -> np.ndarray:
        state, scaled = self.state, self._centred(features)
        if "damped" not in state:
            return scaled
        return (scaled - scaled @ state["damped"].T @ state["damped"]) * state["regain"]

    def _embedded(self, features: np.ndarray) -> np.ndarray:
        scaled = self._scaled(features)
        squares = np.vecdot(scaled, scaled)[:, None]
        if self.spec.kernel == "linear":
            # Only the direction counts: a span that is odd in every way is not surer of its class.
            return scaled / np.sqrt(squares + 0.01)
        if "landmarks" not in self.state:
            return kernel_features(scaled, self.state)
        # A model of format 1 compares with its training spans themselves.
        marks = self.state["landmarks"]
        return np.exp(scaled @ marks.T - (squares + np.vecdot(marks, marks)) / 2)


def _damping(scaled: np.ndarray, share: float) -> dict[str, np.ndarray]:
    """From rows with a total variance of 1: the directions to take down, and the gain that restores it.

    Hundreds of features follow loudness or the slope of the spectrum, and would drown out all that is finer.
    """
    variances, directions = principal_axes(scaled, DAMPED)
    # The weakest stays whole, as do those that no row shows. Few rows would else look unlike all new ones.
    kept = (share + variances[0]) / (share + variances)
    return {
        "damped": np.sqrt(1 - np.sqrt(kept), dtype=np.float32)[:, None] * directions,
        "regain": np.array([(1 - variances @ (1 - kept)) ** -0.5], np.float32),
    }
