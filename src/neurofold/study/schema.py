"""The study: one document that says all that a run does."""

from typing import Annotated, Any, Literal

import yaml
from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveFloat, PositiveInt, field_validator

from neurofold.study import kinds
from neurofold.study.spec import ByName, Choice, Spec

NAME = r"^[A-Za-z0-9][A-Za-z0-9_.-]*$"
Share = Annotated[float, Field(ge=0, le=1)]
Fraction = Annotated[float, Field(gt=0, lt=1)]
SignalTransforms = tuple[Annotated[kinds.SignalTransform, ByName()], ...]
ClassMetric = Literal[
    "auc",
    "accuracy",
    "balanced_accuracy",
    "sensitivity",
    "specificity",
    "precision",
    "f1",
    "mcc",
    "average_precision",
]
NumberMetric = Literal["r2", "r"]
SurvivalMetric = Literal["concordance", "brier_skill"]
Metric = Literal[ClassMetric, NumberMetric, SurvivalMetric]


def _default(kind: type[Choice], name: str) -> Any:
    """Looked up on use, since a method's module may import this one."""
    return Field(default_factory=lambda: kind.choose(name))


class Data(Spec):
    """Where the recordings are, and what their files do not say."""

    path: str | None = None
    """A manifest, a folder or an s3:// address, relative to the study file. `--data` overrides it."""
    root: str | None = None
    """The folder that the manifest's paths start from; null means the manifest's own."""
    modality: Literal["eeg", "mrs"] = "eeg"
    """What the recordings are."""
    rate_hz: PositiveFloat | None = None
    """The sampling rate of files that do not store it, where the manifest has none."""
    unit: str | None = None
    """The unit of files that do not store it, where the manifest has none."""
    spectrometer_mhz: PositiveFloat | None = None
    """The spectrometer frequency of files that do not store it."""
    bandwidth_hz: PositiveFloat | None = None
    """The spectral width of files that do not store it."""
    positions: str | None = None
    """For numbered channels: a cap's name, such as `biosemi64`, or a table with `name`, `x`, `y` and `z`."""
    date_order: Literal["dmy", "mdy"] | None = None
    """How to read dates such as 03/04/2021."""
    decisions: bool | str = True
    """Whether readers' decisions apply, or their table if it is not the one beside the manifest."""
    revision: str | None = None
    """The data's DVC or git revision, recorded on the model version."""
    repository: str | None = None
    """The Git repository of that revision, recorded on the run; null means the one that holds `path`."""
    fingerprint: str | None = None
    """That of the data which an archived study was run on. A run on any other data warns."""


class Validation(Spec):
    """What a recording must meet."""

    on_failure: Literal["stop", "exclude"] = "stop"
    """Whether a bad recording stops the run, or is left out and reported."""
    min_duration_s: NonNegativeFloat = 0
    """The shortest recording; one window is always required."""
    min_rate_hz: PositiveFloat | None = None
    """The lowest sampling rate; null: the less of `preprocessing.rate_hz` and half of `max_rate_hz`."""
    min_amplitude_uv: NonNegativeFloat = 0.1
    """The lowest standard deviation, as the median over channels. Less suggests a wrong unit."""
    max_amplitude_uv: PositiveFloat = 20000
    """The highest one."""
    max_flat_share: Share = 0.5
    """The largest share of any one channel that may be flat or clipped."""
    max_missing_share: Share = 0.5
    """The largest share of any one channel that may be missing."""
    max_beyond_repair: Share = 0.9
    """In place of those two for a cleaned recording: the largest share of its time beyond repair."""
    waived_checks: Literal["auto", "all"] | tuple[str, ...] = "auto"
    """Checks for unusable recordings that refuse none. `auto`: any that a quarter of the cohort fails."""
    outcome_columns: tuple[str, ...] = ()
    """Manifest columns that restate the diagnosis, such as a biopsy's result. The audit skips them."""


class View(Spec):
    """A further pass over each recording, whose segments serve for training alone."""

    signal: SignalTransforms | None = None
    """Its signal transforms; null means the study's."""
    offset_s: NonNegativeFloat = 0
    """How much later its windows start."""


class Axis(Spec):
    """The axis that all spectra are brought to."""

    high_ppm: float
    """The first point."""
    low_ppm: float
    """The last point."""
    points: int = Field(ge=8)
    """The number of points."""


class Preprocessing(Spec):
    """From a file to examples. `auto` values are resolved by validate, and stored with the model."""

    channels: Literal["auto", "all", "single"] | tuple[str, ...] = "auto"
    """Electrodes by name; `all` EEG channels; the `single` one of any name; `auto`: those most files have."""
    channel_types: dict[str, str] = Field(default_factory=dict)
    """Overrules what channels are, by name or pattern: `eeg`, `scalp`, `contact`, `bad` or such as `ecg`."""
    channel_names: Literal["auto", "scalp", "own"] = "auto"
    """Whether a listed `T7` is the `scalp` electrode, also called T3, or the contact or pin of that name."""
    positions: dict[str, tuple[float, float, float]] = Field(default_factory=dict)
    """Where listed pins lie, as unit vectors (right, front, up). Validate fills it in from the files."""
    recorded_reference: str = ""
    """Such as `Cz` or `A1/A2`: files known to have another are brought to it. Validate fills it in."""
    interpolate: NonNegativeInt = 0
    """The most bad scalp electrodes of a recording that are estimated from its others, like missing ones."""
    clean: Literal["when-needed", "always", "never"] = "when-needed"
    """Repair each scalp electrode for the stretches in which it is bad; `when-needed`: if one mostly is.

    Unless it is `never`, a recording's unusable spectra are left out.
    """
    per_channel: bool = False
    """Make each channel of a window an example of its own."""
    frames: bool = False
    """Keep the band powers and waveform of each `window_s`, not samples. Files may differ in channels."""
    causal: bool = False
    """Let no example use a later sample: filters run forwards only, and nothing is cleaned."""
    rate_hz: PositiveFloat | Literal["auto"] = "auto"
    """The rate that all channels are resampled to; `auto`: the lowest usual one, up to `max_rate_hz`."""
    max_rate_hz: PositiveFloat | None = None
    """The highest rate that `auto` may choose."""
    skip_s: NonNegativeFloat = 0
    """Time left out at the start of each recording."""
    max_duration_s: PositiveFloat | None = None
    """The most time used after that."""
    signal: SignalTransforms = ()
    """Transforms of the continuous signal, in order."""
    window_s: PositiveFloat = 4
    """The length of a segment."""
    stride_s: PositiveFloat | None = None
    """The time from one segment to the next; null means no overlap."""
    fit_windows: bool = False
    """Shorten `window_s` to fit the recordings; with no `stride_s`, overlap by half if they are short."""
    span_s: NonNegativeFloat = 180
    """The most time that one description covers. Under time folds, or labels that can change, one segment."""
    max_loss: Share = 0.2
    """A segment is dropped if more of any channel is missing, flat or clipped, before filtering."""
    views: tuple[View, ...] = ()
    """Further passes for training, such as other montages or shifted windows."""
    axis: Axis | Literal["auto"] = "auto"
    """For spectra; `auto` is the files' median range, within 0.2 to 4.3 ppm."""
    reference: Literal["naa", "creatine", "none"] = "naa"
    """The peak that scanner data is shifted to."""
    remove_water: bool = True
    """Remove the residual water from scanner data."""
    first_order_phase: bool = False
    """Also correct the phase of scanner data that grows along the axis, as a late first sample causes."""
    remove_baseline: bool = False
    """Subtract a stiff baseline from scanner data. Lipids stay."""
    segment: tuple[Annotated[kinds.SegmentTransform, ByName()], ...] = ()
    """Transforms of each segment or spectrum, in order."""


class Training(Spec):
    """How each fold's model is fitted. All of it sees that fold's training subjects alone."""

    strategy: Annotated[kinds.Strategy, ByName()] = _default(kinds.Strategy, "plain")
    """How examples become a loss."""
    augmentations: tuple[Annotated[kinds.Augmentation, ByName()], ...] = ()
    """Sources of artificial training examples."""
    epochs: PositiveInt = 30
    """The most epochs."""
    epoch_size: PositiveInt | None = None
    """The most examples drawn per epoch; null means all."""
    batch_size: int = Field(64, ge=2)
    """Examples per step."""
    learning_rate: PositiveFloat = 1e-3
    """AdamW's learning rate."""
    weight_decay: NonNegativeFloat = 0
    """AdamW's weight decay."""
    schedule: Literal["constant", "cosine", "plateau"] = "constant"
    """`plateau` halves the rate after every three epochs without a better validation loss."""
    patience: PositiveInt | None = 10
    """Stop after this many epochs without a better validation loss and keep the best; null: the last."""
    batch_norm: Literal["running", "remeasured"] = "running"
    """`remeasured` takes its statistics anew, without dropout, before each validation and after training."""
    cpu_precision: Literal["float32", "bfloat16"] = "float32"
    """Of the training steps, on CPUs that have it. Weights, validation and scores stay in float32."""
    balance: Literal["weights", "oversample", "none"] = "weights"
    """How classes get equal weight."""
    equal_subjects: bool = False
    """Within a class, give every subject equal weight however many segments they have."""
    validation_share: float = Field(0.15, ge=0, le=0.5)
    """The share of the training data set aside to watch the loss."""
    validation_by: Literal["subject", "time"] = "subject"
    """Set aside whole subjects, or blocks of time. With too few subjects, time is used."""
    block_s: PositiveFloat | None = None
    """The length of those blocks; null means a tenth of each recording."""
    max_blocks: PositiveInt | None = None
    """Train on this many random blocks per subject and class; null means all."""
    max_duration_s: PositiveFloat | None = None
    """Train on only this much of each recording, counted from `preprocessing.skip_s`."""
    site_column: str | None = "site"
    """If the manifest has this column, the inner folds of a blend and of a search hold out sites in turn."""
    harmonise: bool = False
    """Adjust each site's EEG towards the training sites' mean equipment. No tested label plays a part."""


class Evaluation(Spec):
    """How held-out predictions become figures."""

    pooling: Annotated[kinds.Pooling, ByName()] = _default(kinds.Pooling, "mean")
    """How segments add up to a recording or a subject."""
    resamples: NonNegativeInt = 1000
    """0 leaves the 95% intervals out. They have a closed form, so any other number gives the same ones."""
    analyses: tuple[Annotated[kinds.Analysis, ByName()], ...] = ()
    """Further sections of the report."""


class Prediction(Spec):
    """How `predict` answers, and what else it writes. A change here trains nothing anew."""

    operating_point: Literal["balanced", "sensitivity", "specificity"] = "balanced"
    """What the threshold between two classes is chosen for, on training subjects."""
    target: float = Field(0.9, gt=0, le=1)
    """The sensitivity or specificity that it is to give."""
    min_confidence: Share = 0.7
    """An answer with a lower probability is called uncertain."""
    unfamiliar_rate: float = Field(0.025, ge=0, le=0.5)
    """The share of recordings like the training data that may be called unfamiliar. With 0, none is."""
    outputs: tuple[Annotated[kinds.Output, ByName()], ...] = ()
    """Tables and pages to write."""


class Gate(Spec):
    """What a version must meet to become champion. Metrics are those of the coarsest level."""

    minimum: dict[Metric, float] = Field(default_factory=dict)
    """The lowest acceptable cross-validated metrics."""
    beat_chance: bool = True
    """Whether the interval of its held-out AUC, or for a number its R², must lie above chance."""
    beat_artefacts: bool = True
    """Whether, if an artefact is a confound, its skill must show among recordings that are alike in that."""
    metric: Metric = "auc"
    """The metric on which challenger and champion are compared."""
    margin: NonNegativeFloat = 0.01
    """How far the challenger may lie below the champion."""
    max_loss: NonNegativeFloat = 0.02
    """How far the paired interval may reach beyond the margin and the doubt that so few subjects leave."""
    holdout_share: float = Field(0, ge=0, le=0.5)
    """The share of subjects, chosen by a hash of their id, that no final model trains on. None is needed."""
    min_subjects: PositiveInt = 4
    """The fewest held-out subjects on which a comparison counts; under time folds, channels or blocks."""
    max_excluded_share: Share = 0
    """The largest share of recordings that may have failed validation."""


class Compute(Spec):
    """Where the work runs. These keys are no part of any cache key."""

    backend: Literal["ray", "auto", "inline"] = "ray"
    """`auto` starts no Ray of its own for work that takes this machine a minute or two, such as cheap folds.
    `inline` runs all work piece by piece in this process, for debuggers and profilers.
    """
    cpus_per_fold: PositiveInt = 1
    """CPUs, and so threads, for each worker of a fold."""
    gpus_per_fold: NonNegativeFloat | Literal["auto"] = "auto"
    """GPUs for each worker of a fold; a fraction shares one. `auto` gives a network one, if Ray has any."""
    folds_per_gpu: PositiveInt | Literal["auto"] = "auto"
    """How many folds share a GPU where `gpus_per_fold` is `auto`; `auto` is 4 for small batches, else 1."""
    workers_per_fold: PositiveInt = 1
    """Above 1, Ray Train divides each batch among this many workers."""
    checkpoint_s: NonNegativeFloat = 20
    """The least time between checkpoints, which are written at the end of an epoch."""
    retries: NonNegativeInt = 2
    """How often a fold resumes after losing its worker or node."""
    placement_timeout_s: PositiveFloat = 1800
    """How long a step's work may wait, with none of it running, for a cluster to provide workers."""


class Study(Spec):
    """Data, labels, preprocessing, model, training, evaluation and promotion."""

    format: Literal[1] = 1
    """The version of this file format."""
    name: str = Field("study", pattern=NAME, max_length=100)
    """The name of the registered model and of the MLflow experiment."""
    description: str = ""
    """What the study is for."""
    intended_use: str = ""
    """For the model card: who may use the model, on whom, and to what end."""
    seed: NonNegativeInt = 0
    """Seeds the folds and all training."""
    data: Data = Data()
    target: Annotated[kinds.TargetKind, ByName()] = _default(kinds.TargetKind, "auto")
    """What is predicted."""
    covariates: tuple[str, ...] = ()
    """Manifest columns, such as age and sex, that the model takes beside the signal."""
    labels: Annotated[kinds.Labelling, ByName()] = _default(kinds.Labelling, "file")
    """How examples get their label."""
    validation: Validation = Validation()
    preprocessing: Preprocessing = Preprocessing()
    model: Annotated[kinds.Model, ByName()] = _default(kinds.Model, "compact")
    """The architecture."""
    training: Training = Field(default_factory=Training)
    folds: Annotated[kinds.Folds, ByName()] = _default(kinds.Folds, "kfold")
    """How the cohort is divided for testing."""
    search: Annotated[kinds.Search, ByName()] | None = None
    """A search over study keys, on inner folds."""
    evaluation: Evaluation = Field(default_factory=Evaluation)
    prediction: Prediction = Prediction()
    promotion: Literal["auto", "manual"] = "auto"
    """`manual` stops at challenger."""
    gate: Gate = Gate()
    compute: Compute = Compute()
    variants: dict[str, dict[str, Any]] = Field(default_factory=dict)
    """What `compare` runs beside this study: for each name, the dotted keys that differ."""
    simulation: Annotated[kinds.Simulation, ByName()] | None = None
    """The cohort that `simulate` and `demo` write."""

    @field_validator("target", mode="before")
    @classmethod
    def _with_event(cls, target: Any) -> Any:
        """A column of events settles the kind."""
        if isinstance(target, dict) and "event" in target and target.get("name", "auto") == "auto":
            return target | {"name": "survival"}
        return target

    @field_validator("covariates", mode="before")
    @classmethod
    def _as_columns(cls, given: Any) -> Any:
        """`Age, sex` is `[age, sex]`, as a manifest's header would be read."""
        names = given.split(",") if isinstance(given, str) else given or ()
        if not isinstance(names, list | tuple):
            return given
        return tuple(dict.fromkeys(filter(None, ("_".join(str(name).lower().split()) for name in names))))

    @property
    def span_s(self) -> float:
        """The span that holds: 0, for single segments, where a longer one could cross a label or a fold."""
        timed = self.data.modality == "eeg"
        return self.preprocessing.span_s if timed and self.labels.steady and self.folds.unseen_subjects else 0

    def part(self, *sections: str) -> dict[str, object]:
        """Some sections as plain values, to key an output by."""
        return self.model_dump(mode="json", include=set(sections))

    def identity(self) -> dict[str, object]:
        """All that shapes a run's results, and nothing of where its data lies or where it runs."""
        left_out = {
            "compute": True,
            "simulation": True,
            "variants": True,
            "data": {"path", "root", "positions", "decisions", "revision", "repository", "fingerprint"},
        }
        return self.model_dump(mode="json", exclude=left_out)  # type: ignore[arg-type]

    def to_yaml(self) -> str:
        """The whole study, with no `extends` left to resolve."""
        return yaml.safe_dump(self.model_dump(mode="json"), sort_keys=False, allow_unicode=True)
