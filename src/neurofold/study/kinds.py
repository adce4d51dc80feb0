"""The places where tasks differ. Each kind's docstring gives the contract of its `code`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

from pydantic import Field

from neurofold.study.spec import Choice


class TargetKind(Choice):
    """A subclass of `targets.base.Target`, built as `Target(study, classes)`."""

    scoring: ClassVar[str]
    """Its `evaluation.scoring.Scoring`, as `module:attribute`."""
    presentation: ClassVar[str]
    """Its `report.presentation.Presentation`."""
    answer_page: ClassVar[str]
    """`(diagnosis, info, context, own_sections) -> Explained`: the top of one answer's page."""
    column: str | None = None
    """The manifest's column that holds it, which `--target` sets; null means `label`."""

    @property
    def manifest_column(self) -> str | None:
        """`column`, unless the kind finds that in other tables."""
        return self.column

    @property
    def label(self) -> str:
        """Its name in a sentence."""
        return self.column or "label"

    @property
    def second_column(self) -> str | None:
        """Another column that completes a label, as an event does a time."""
        return None

    def joined(self, labels: Sequence[str], cells: Sequence[str], source: str) -> list[str]:
        """The labels of a table, each completed by its cell of that column. Missing ones are blank."""
        return list(labels)


class Labelling(Choice):
    """`(spec, study, manifest, facts: dict[str, Facts]) -> dict[str, Labels]`, both by recording name.

    Its `phrase` follows "Examples were labelled".
    """

    needs_classes: ClassVar[bool] = True
    steady: ClassVar[bool] = False
    """Whether a recording's label can never change in time."""
    reads_marks: ClassVar[bool] = False
    """Whether labels come with the recordings, so that a folder of them needs no manifest."""
    questions: ClassVar[str] = "neurofold.review.queue.labels:of_spans"
    """`(Scored) -> Questions`: what `review` can ask a reader about such labels."""
    uses_durations: ClassVar[bool] = False
    """Whether a mark lasts, or is only its onset."""
    classes: tuple[str, ...] | None = None
    """The classes in order; of two, the last is the positive one. Other labels are left out."""
    rename: dict[str, str] = Field(default_factory=dict)
    """New names for labels. Labels that get the same name become one class."""


class SignalTransform(Choice):
    """`(spec, signal: Signal) -> Signal`: lazy, on continuous EEG, keeping its rate and length."""


class SegmentTransform(Choice):
    """`(spec, segments, rate_hz) -> array`, on (segments, channels, samples), each segment by itself.

    Spectra come as (spectra, 1, points) with a rate of None.
    """


class Augmentation(Choice):
    """`(spec, train: Examples, context: Context) -> Examples`: the training examples, then new ones."""

    needs_classes: ClassVar[bool] = True
    needs_windows: ClassVar[bool] = False
    """Whether it reads `Examples.windows`, the segments as they were before the segment transforms."""


@dataclass(frozen=True)
class PatientRows:
    """Stored arrays whose rows stand for single training examples, and so for patients."""

    reveals: str
    """What a reader of the weights learns from them, as the rest of a sentence that names the model."""
    arrays: tuple[str, ...] = ()
    """Their names. The answers must stay the same if the rows of all are put in one other order."""


class Model(Choice):
    """A `Network` class, built as `Network(spec, shape: Shape)`."""

    extractors: ClassVar[tuple[Any, ...]] = ()
    """The feature `Extractor`s that it reads in place of the examples. Preprocess stores what they give."""
    describers: ClassVar[tuple[Any, ...]] = ()
    """Another name for `extractors`, which plug-ins may use."""
    fitting: ClassVar[str | None] = None
    """For a model that is no network: the `Fitting` class that trains it, as `module:attribute`."""
    reads_frames: ClassVar[bool] = False
    """Whether it reads what `preprocessing.frames` gives, and not samples."""
    reads_unlabelled: ClassVar[bool] = False
    """Whether training gives it the unlabelled examples too, as the context of the others."""

    def is_cheap(self) -> bool:
        """Whether a fold takes seconds and keeps no global state, so that folds can share a process."""
        return False

    def uses_gpu(self) -> bool:
        """Whether a GPU would do its training. If not, `compute.gpus_per_fold: auto` asks for none."""
        return True

    def has_gradient(self) -> bool:
        """Whether its outputs can be differentiated by its input, which shows where the evidence lies."""
        return self.fitting is None

    def patient_rows(self) -> PatientRows | None:
        """What `export` must say of its weights; None if no part of them stands for one patient."""
        if self.is_built_in():
            return None
        return PatientRows("comes from a plug-in, and it is unknown whether it holds patients' data")

    def manifest_columns(self) -> tuple[str, ...]:
        """The manifest's further columns that it reads. An edit of any other trains nothing anew."""
        return ()


class Strategy(Choice):
    """A subclass of `training.strategies.plain.Plain`, built as `Plain(spec, study)`."""

    needs_classes: ClassVar[bool] = True
    needs_every_class: ClassVar[bool] = True
    """Whether the training examples must hold every class. If not, it gets the unlabelled ones too."""


class Pooling(Choice):
    """`(spec, predictions, by: list[str]) -> DataFrame`: the predictions' columns, indexed by those."""

    needs_classes: ClassVar[bool] = True


class Folds(Choice):
    """`(spec, table, seed) -> Split`, on one row per recording and label; see `data.folds`."""

    unseen_subjects: ClassVar[bool] = True
    """False for a protocol that tests on other times of the subjects it trained on."""


class Search(Choice):
    """`(spec, jobs: list[Job]) -> list[Job]`: each fold's job, with the study that did best within it."""


class Analysis(Choice):
    """`(spec, results: Results) -> Section`: a part of the report."""

    needs_classes: ClassVar[bool] = True
    jobs: ClassVar[str | None] = None
    """`(spec, workspace, cohort) -> list[Job]`, as `module:attribute`: more folds for train to run."""

    def files(self) -> tuple[str, ...]:
        """The user's files that it reads, relative to the data. A change in them makes a new report."""
        return ()


class Output(Choice):
    """`(spec, diagnoses: list[Diagnosis], trained: Trained, folder) -> list[Path]`, for `predict`."""

    needs_classes: ClassVar[bool] = True
    optional: ClassVar[bool] = True
    """Whether a target without classes leaves it out, as it does a general preset's, or refuses the study."""
    needs_torch: ClassVar[bool] = False
    """Whether it does so whatever the model, which a light install then cannot run."""
    sections: ClassVar[str | None] = None
    """`(spec, diagnoses, trained)`, as `module:attribute`: yields each answer's sections for its page."""


class Simulation(Choice):
    """`(spec, folder, seed) -> None`: writes recordings, and a manifest.csv with a `simulated` column."""

    laptop: dict[str, Any] = Field(default_factory=dict)
    """Study keys that scale the preset down for this cohort; `simulate` writes them to study.yaml."""
