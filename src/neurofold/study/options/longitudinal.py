"""The report's sections, and the output of `predict`, for recordings that run over hours to weeks."""

from typing import ClassVar, Literal

from pydantic import Field, PositiveFloat, PositiveInt

from neurofold.study.kinds import Analysis, Output


class PoolingLengths(Analysis):
    """ROC and metrics of each fold and class, when segments are pooled over ever longer times."""

    name: Literal["pooling-lengths"] = "pooling-lengths"
    code: ClassVar[str] = "neurofold.report.analyses.pooling_lengths:section"
    lengths_s: tuple[PositiveFloat, ...] = Field((5, 30, 60, 120, 300, 600, 1200, 1800, 3600), min_length=1)
    """The lengths of time to pool over. The longest gives the report's headline figures."""


class ScoreDistributions(Analysis):
    """The scores of each class, with ANOVA, the rank-sum test and Cohen's d."""

    name: Literal["score-distributions"] = "score-distributions"
    code: ClassVar[str] = "neurofold.report.analyses.score_distributions:section"
    length_s: PositiveFloat = 3600
    """The pooling length that is shown beside single segments."""


class Controls(Analysis):
    """Whether time alone tells the classes apart, in animals to which nothing was done."""

    name: Literal["controls"] = "controls"
    code: ClassVar[str] = "neurofold.report.analyses.controls:section"
    jobs: ClassVar[str | None] = "neurofold.training.controls:control_jobs"
    length_s: PositiveFloat = 3600
    """The pooling length that is shown beside single segments."""
    train: bool = True
    """Also train on the controls alone, their first class against their last, leaving one out at a time."""
    max_auc: float = Field(0.6, ge=0.5, le=1)
    """The report warns of a pooled AUC that lies above both this and the range of chance."""


class TimeCourse(Analysis):
    """Class scores over each subject's whole recording, with its events."""

    name: Literal["time-course"] = "time-course"
    code: ClassVar[str] = "neurofold.report.analyses.time_course:section"
    length_s: PositiveFloat = 3600
    """The time that each point pools."""


class SegmentMaps(Analysis):
    """Class activation maps of single segments, and whether they fall on the recordings' annotations."""

    name: Literal["segment-maps"] = "segment-maps"
    code: ClassVar[str] = "neurofold.report.analyses.segment_maps:section"
    percentile: float = Field(80, gt=0, lt=100)
    """What lies above this percentile of a segment's map is marked."""
    annotations: tuple[str, ...] = ("spike", "sharp wave")
    """The texts, in any case, of the annotations to hold the maps against."""
    segments: PositiveInt = 200
    """The most annotated segments that are mapped, for each fold and text."""


class LastLayer(Analysis):
    """The mean activation of the last layer's channels by class, and the segments that excite them most."""

    name: Literal["last-layer"] = "last-layer"
    code: ClassVar[str] = "neurofold.report.analyses.last_layer:section"
    fold: PositiveInt = 1
    """The fold whose model is shown; every model has channels of its own."""
    segments: PositiveInt = 20_000
    """The most held-out segments that are searched."""


class CertainSpectra(Analysis):
    """The mean spectra, and k-means of the log power, of the segments that the models are surest of."""

    name: Literal["certain-spectra"] = "certain-spectra"
    code: ClassVar[str] = "neurofold.report.analyses.certain_spectra:section"
    probability: float = Field(0.999, gt=0, lt=1)
    """A segment is certain if one class has more than this."""
    min_segments: PositiveInt = 50
    """For a class with fewer certain segments, this many of its surest stand in, and the report says so."""
    max_segments: PositiveInt = 1000
    """The most segments of each class, drawn at random."""
    clusters: PositiveInt = 4
    """The k of k-means."""


class TimeCourseOutput(Output):
    """Each subject's class scores over time, as class-scores.csv and a plot."""

    name: Literal["time-course"] = "time-course"
    code: ClassVar[str] = "neurofold.report.outputs.time_course:write"
    length_s: PositiveFloat = 3600
    """The time that each row pools."""
