"""The answer for one recording."""

from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from neurofold.data.manifests.entry import Entry
from neurofold.data.preprocessing.examples import Examples
from neurofold.data.validation.facts import Facts
from neurofold.errors import InputError, Notice
from neurofold.evaluation.event_rule import Events
from neurofold.storage.locations import is_remote

UNCERTAIN = "uncertain"


@dataclass(frozen=True)
class Diagnosis:
    """The answer for one recording, or in `error` why it was refused.

    `segments` has each segment's index and scores, and its `answer` and `uncertain`. `examples` can be read
    only within `diagnosing`. A detector of intervals keeps no examples, and the segments at both ends alone.
    """

    entry: Entry
    probabilities: dict[str, float] = field(default_factory=dict)
    notices: tuple[Notice, ...] = ()
    error: InputError | None = None
    facts: Facts | None = None
    segments: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    examples: Examples | None = field(default=None, repr=False)
    channels: dict[str, float] = field(default_factory=dict)
    """Where each channel is scored by itself: its score for the last class, from the highest down."""
    label: str | None = None
    """The class on this side of the operating threshold, or without one the most probable."""
    uncertain: bool = False
    channel_answers: dict[str, tuple[str, bool]] = field(default_factory=dict)
    """Each of those channels' label, and whether that is uncertain."""
    events: Events | None = None
    """For a detector: what its label rests on."""
    values: dict[str, Any] = field(default_factory=dict)
    """For a target without classes: the answer, as the keys of its JSON."""
    wording: str | None = None
    """The same in words."""
    profile: tuple[float, ...] = ()
    """Its amplitude and band shares, as the model keeps them of its training data."""
    familiarity_p: float | None = None
    estimated: dict[str, str] = field(default_factory=dict)
    """The model's channels that were estimated from the recording's others, each with the cause."""
    covariates: dict[str, str | None] = field(default_factory=dict)
    """Those of the model, as they were given. None stands for one that was imputed."""
    key: str = ""
    """Where answers are saved: a hash of the model, the code and the file's content."""
    reused: bool = False
    """Whether an earlier call scored it."""
    earlier_signals: tuple[str, ...] = ()
    """Each `signal` that the file had when it was scored while it still grew."""

    @property
    def answer(self) -> str | None:
        """The label or the wording, or `uncertain`."""
        return UNCERTAIN if self.uncertain else self.wording or self.label

    @property
    def figures(self) -> dict[str, Any]:
        """`values` for a table or a log, where stretches of time are only counted."""
        timed = {"events", "values", "without_signal"}
        return {key: len(value) if key in timed else value for key, value in self.values.items()}

    @property
    def assumed(self) -> dict[str, Any]:
        """What was given for the file in case it does not state it, but for a rate that it overruled."""
        if not self.facts:
            return {}
        names = (
            ("rate_hz", "unit", "positions") if self.facts.channels else ("spectrometer_mhz", "bandwidth_hz")
        )
        given = {name: value for name, value in asdict(self.entry.hints).items() if name in names and value}
        if not any(channel.rate_hz == given.get("rate_hz") for channel in self.facts.channels):
            given.pop("rate_hz", None)
        return given

    @property
    def path(self) -> str:
        """The file, and the patient of a table of spectra or the channels that a row takes."""
        part = self.entry.subject if self.entry.rows else self.entry.hints.channels
        return self.entry.location + (f"#{part}" if part else "")

    @property
    def full_path(self) -> str:
        """`path`, from wherever it is read. Bytes of a name that are no text are escaped."""
        path = self.path
        if self.entry.content is None and not is_remote(path):
            # The file itself may be a link into a cache, whose names say nothing.
            path = str(Path(path).parent.resolve() / Path(path).name)
        return path.encode(errors="backslashreplace").decode()

    @property
    def signal(self) -> str | None:
        """The start of its samples' hash, which tells apart two recordings that had one path."""
        return self.facts.signal_hash[:12] if self.facts else None

    @property
    def source(self) -> str:
        """What a page says of its recording, so that it is not taken for another's."""
        subject = f", subject {self.entry.subject}" if self.entry.subject else ""
        return f"{self.full_path}{subject}, signal {self.signal}"

    def to_json(self) -> dict[str, Any]:
        """Its item in what `predict --json` prints."""
        warnings = [asdict(notice) for notice in self.notices]
        item: dict[str, Any] = {
            "path": self.path,
            "label": self.label,
            "answer": self.answer,
            "uncertain": self.uncertain,
            "probabilities": self.probabilities,
            **self.values,
            "warnings": warnings,
        }
        if self.channels:
            item["channels"] = [{"name": name, "probability": p} for name, p in self.channels.items()]
            for channel in item["channels"]:
                channel.update(
                    zip(("label", "uncertain"), self.channel_answers.get(channel["name"], ()), strict=False)
                )
        if self.covariates:
            item["covariates"] = self.covariates
        if self.estimated:
            item["estimated"] = self.estimated
        if self.events:
            item |= self.events.to_json()
        return item | (
            {"error": f"{self.error.cause.rstrip('.')}. {self.error.remedy}"} if self.error else {}
        )
