"""Networks, report sections and outputs that were made for MR spectra."""

from typing import ClassVar, Literal

from pydantic import Field, PositiveFloat, PositiveInt

from neurofold.study.kinds import Analysis, Model, Output


class HatamiModel(Model):
    """Strided convolutions, each followed by a concatenated ReLU, after Hatami et al. (2018)."""

    name: Literal["hatami"] = "hatami"
    code: ClassVar[str] = "neurofold.models.hatami:Hatami"
    layers: tuple[tuple[PositiveInt, PositiveInt], ...] = Field(
        ((32, 11), (64, 11), (128, 7), (256, 5)), min_length=1
    )
    """The number and the length of the filters of each convolution."""
    dropout: float = Field(0, ge=0, lt=1)
    """Dropout on the embedding."""


class InceptionModel(Model):
    """The stem and first five blocks of Inception version 3 (Szegedy et al., 2016), in one dimension."""

    name: Literal["inception"] = "inception"
    code: ClassVar[str] = "neurofold.models.inception:Inception"
    width: PositiveFloat = 0.4
    """The number of filters in every layer, as a share of the original's."""
    dropout: float = Field(0.2, ge=0, lt=1)
    """Dropout on the embedding."""


class RecurrentModel(Model):
    """Dense layers on each stretch of the example, then LSTM layers along the stretches."""

    name: Literal["rnn"] = "rnn"
    code: ClassVar[str] = "neurofold.models.recurrent:Recurrent"
    step: PositiveInt = 16
    """Points in each stretch."""
    dense: tuple[PositiveInt, ...] = (256, 128)
    """Units in each dense layer."""
    lstm: tuple[PositiveInt, ...] = Field((64, 128), min_length=1)
    """Units in each LSTM layer."""
    dropout: float = Field(0.5, ge=0, lt=1)
    """Dropout after each layer."""


class SpectrumMaps(Analysis):
    """Which parts of held-out spectra spoke for their class, with the metabolites marked."""

    name: Literal["spectrum-maps"] = "spectrum-maps"
    code: ClassVar[str] = "neurofold.report.analyses.spectrum_maps:section"
    max_spectra: int = Field(600, ge=10)
    """The most spectra that are explained."""


class SpectrumClusters(Analysis):
    """k-means on the spectra, and the classes in each cluster."""

    name: Literal["spectrum-clusters"] = "spectrum-clusters"
    code: ClassVar[str] = "neurofold.report.analyses.spectrum_clusters:section"
    k: int = Field(7, ge=2, le=24)
    """The number of clusters."""
    max_spectra: int = Field(10000, ge=10)
    """A larger cohort is sampled."""


class AttentionAnalysis(Analysis):
    """Held-out patients' spectra, ranked by the attention that they got within their bag."""

    name: Literal["attention"] = "attention"
    code: ClassVar[str] = "neurofold.report.analyses.attention:section"
    subjects: tuple[str, ...] = ()
    """Whom to show; by default, of each class the one whose number of spectra is nearest `max_spectra`."""
    max_spectra: int = Field(12, ge=2)
    """The most spectra drawn for each, evenly spread over the ranking."""


class DistillationAnalysis(Analysis):
    """The CCR curve, t-SNE before and after distillation, and each example's CCR in ccr.csv."""

    name: Literal["distillation"] = "distillation"
    code: ClassVar[str] = "neurofold.report.analyses.distillation:section"
    max_points: int = Field(1000, ge=20)
    """The most examples in a t-SNE."""


class RatingsAnalysis(Analysis):
    """Human readers' sensitivity and specificity, on the model's ROC curve for the same cases."""

    name: Literal["ratings"] = "ratings"
    code: ClassVar[str] = "neurofold.report.analyses.ratings:section"
    path: str | None = None
    """A table of reader, subject, rating and optionally spectrum, relative to the data; null: no section."""

    def files(self) -> tuple[str, ...]:
        """The table, so that a change in it makes a new report."""
        return (self.path,) if self.path else ()


class VoxelMap(Output):
    """For each file that holds a grid, a page that maps every voxel's score, and the scores as a table."""

    name: Literal["voxel-map"] = "voxel-map"
    code: ClassVar[str] = "neurofold.report.outputs.voxel_map:write"


class SubjectTable(Output):
    """Where a manifest gives a subject several files, subjects.csv: one diagnosis from all of them."""

    name: Literal["subject-table"] = "subject-table"
    code: ClassVar[str] = "neurofold.report.outputs.subject_table:write"
