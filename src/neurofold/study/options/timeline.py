"""The methods of studies that follow each animal for weeks: labels, outlier repair and their simulation."""

from typing import ClassVar, Literal, Self

from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveFloat, model_validator

from neurofold.study.kinds import Labelling, SignalTransform, Simulation
from neurofold.study.spec import Spec

Event = Literal["stimulation", "first_seizure"]


class Window(Spec):
    """The time in which an animal's segments belong to a class."""

    name: str = Field(min_length=1)
    """The class."""
    event: Event = "stimulation"
    """The event that the days count from."""
    from_days: float
    """Its start, negative if before the event. The first day after an event runs from 0 to 1."""
    to_days: float
    """Its end."""
    latent: bool = False
    """Keep only what lies between the stimulation and the first seizure."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.from_days >= self.to_days:
            raise ValueError("from_days must lie below to_days")
        return self


class TimelineLabels(Labelling):
    """Classes are windows of time around each animal's events. An animal without events is a control."""

    name: Literal["timeline"] = "timeline"
    code: ClassVar[str] = "neurofold.data.labelling.timeline:label"
    table: str = "timeline.csv"
    """The table of subject, stimulation and first_seizure, relative to the manifest."""
    windows: tuple[Window, ...] = Field(
        (
            Window(name="baseline", from_days=-3, to_days=0),
            Window(name="epileptogenesis", from_days=6, to_days=9, latent=True),
        ),
        min_length=2,
    )
    """The windows. Time that two classes claim belongs to neither."""
    control_days: dict[Event, float] = Field(default_factory=dict)
    """Days from a control's first recording to its stand-in events; by default the other animals' median."""


class Outliers(SignalTransform):
    """Replaces samples that lie far from the moving median, as MATLAB's `filloutliers` does with `pchip`."""

    name: Literal["outliers"] = "outliers"
    code: ClassVar[str] = "neurofold.transforms.outliers:repair"
    phrase: ClassVar[str] = (
        "PCHIP repair of samples over {threshold:g} scaled MADs from a running median of {window}"
    )
    window: int = Field(50, ge=3, le=10_000)
    """The samples in the moving window. An even one has a sample more before its centre than after."""
    threshold: PositiveFloat = 3
    """How many scaled median absolute deviations a sample may lie from the median."""


class RodentSimulation(Simulation):
    """One depth electrode in rats, sampled on some days before and after a stimulation."""

    name: Literal["rodents"] = "rodents"
    code: ClassVar[str] = "neurofold.simulate.rodents:write"
    stimulated: int = Field(5, ge=2)
    """Animals that are stimulated, and go on to have a seizure."""
    controls: NonNegativeInt = 3
    """Animals that are not."""
    minutes: float = Field(60, ge=0.5, le=1440)
    """The length of a recording. It starts at a random hour of its day."""
    days: tuple[int, ...] = (-2, -1, 6, 7)
    """The days with a recording; day 0 starts at the stimulation."""
    days_before_seizure: tuple[int, ...] = ()
    """Further such days; 1 is the day that ends with the first seizure."""
    brief_days: tuple[int, ...] = (-4, 0, 2, 4, 9, 11)
    """Days with a recording of at most two minutes, to follow the course between the windows."""
    shortest_latent_days: float = Field(10, ge=1)
    """The first animal's time from stimulation to first seizure. The others take 12 to 20 days."""
    effect: NonNegativeFloat = 1
    """Scales all that the stimulation changes; at 0 only animals and times of day differ."""
