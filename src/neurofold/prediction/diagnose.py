"""From a raw file to a diagnosis, through the very code that preprocessing ran."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

from neurofold._internal.progress import bar
from neurofold.data.manifests.entry import Entry
from neurofold.data.manifests.sources import open_entry
from neurofold.data.preprocessing.channels import as_trained, pick, select
from neurofold.data.preprocessing.examples import Examples, Source, gather
from neurofold.data.preprocessing.shards import Shard, write_shard
from neurofold.data.validation.facts import Facts, measure
from neurofold.data.validation.rules import broken, describe, worst_channels
from neurofold.data.validation.survey import hints_of
from neurofold.errors import InputError, Notice
from neurofold.evaluation.event_rule import Events
from neurofold.evaluation.pooling import predictions_in
from neurofold.prediction.unfamiliar import doubted, unfamiliar, unusual
from neurofold.readers.recording import Hints, Recording
from neurofold.storage.locations import is_remote
from neurofold.study.schema import Study
from neurofold.training.equipment.harmonising import study_at, unadjusted
from neurofold.training.outcome import unfamiliar_in
from neurofold.training.trained import Trained

UNCERTAIN = "uncertain"


@dataclass(frozen=True)
class Diagnosis:
    """The answer for one recording, or in `error` why it was refused.

    `segments` has each segment's index and scores, and its `answer` and `uncertain`. `examples` can be read
    only within `diagnosing`.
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

    @property
    def answer(self) -> str | None:
        """The label or the wording, or `uncertain`."""
        return UNCERTAIN if self.uncertain else self.wording or self.label

    @property
    def path(self) -> str:
        """The file, and for a table of spectra the patient in it."""
        return self.entry.location + (f"#{self.entry.subject}" if self.entry.rows else "")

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
        if self.estimated:
            item["estimated"] = self.estimated
        if self.events:
            item |= self.events.to_json()
        return item | (
            {"error": f"{self.error.cause.rstrip('.')}. {self.error.remedy}"} if self.error else {}
        )


@contextmanager
def diagnosing(
    trained: Trained, entries: Sequence[Entry], notices: Sequence[Notice] = ()
) -> Iterator[list[Diagnosis]]:
    """Diagnose each recording. One that does not fit the model is refused, and the others go on."""
    with TemporaryDirectory(prefix="neurofold-") as root:
        diagnoses, uses = [], Counter(entry.name for entry in entries)
        with bar("predict", len(entries)) as advance:
            for number, entry in enumerate(entries):
                folder = Path(root, str(number))
                folder.mkdir()
                # Tables about several recordings would mix up those of one name.
                name = entry.name if uses[entry.name] == 1 else Diagnosis(entry).path
                try:
                    diagnoses.append(_diagnose(trained, entry, name, folder, list(notices)))
                except InputError as error:
                    diagnoses.append(Diagnosis(entry, error=error))
                advance(number + 1)
        yield diagnoses


def preprocessed(trained: Trained, entry: Entry, folder: Path, notices: list[Notice]) -> tuple[Facts, Shard]:
    """A recording as the model reads it, or an `InputError` that refuses it. Warnings join `notices`."""
    info, study = trained.info, trained.info.study
    with open_entry(entry) as content:
        source = as_trained(content, study.preprocessing)
        facts = measure(source)
        faults = broken(facts, study)
        if fatal := [message for rule, message in faults if rule.fatal]:
            raise InputError(
                entry.location, "; ".join(fatal), "Give a recording like those the model was trained on."
            )
        shard = write_shard(
            folder, source, study_at(study, info.sites, entry).preprocessing, entry.location, facts=facts
        )
    summary = shard.summary()
    if not summary.segments:
        worst = worst_channels(facts, study)
        cause = "has no segment without flat or missing signal" + (f", because of {worst}" if worst else "")
        raise InputError(entry.location, cause, "Check the electrodes, and record again.")
    if summary.shape != info.example:
        cause = f"gives examples of shape {summary.shape}, and the model takes {info.example}"
        raise InputError(entry.location, cause, "Give a recording with the model's channels.")
    notices += [*facts.notices, *(Notice(rule.code, f"It {message}.") for rule, message in faults)]
    return facts, shard


def _diagnose(trained: Trained, entry: Entry, name: str, folder: Path, notices: list[Notice]) -> Diagnosis:
    info, study = trained.info, trained.info.study
    entry = _with_hints(entry, study, notices)
    facts, shard = preprocessed(trained, entry, folder, notices)
    summary = shard.summary()
    if describe(facts, study).get("unit_known") is False and trained.heeds_gain:
        notices.append(
            Notice("unit-unknown", "It states no unit, and is taken as microvolts. Give it with --unit.")
        )
    notices += [*unadjusted(info, [entry]), *unusual(trained, summary)]
    examples = gather([Source(shard, name, entry.subject or name)])
    segments, p_values = trained.assess(examples)
    if not np.isfinite(predictions_in(segments)).all(axis=None):
        raise InputError(entry.location, "drives the model's output to NaN", "Check its unit and amplitude.")
    fields = {"segments": segments} | info.target.answer(segments, info.calibration)
    notices += fields.pop("notices", ())
    if unfamiliar_in(p_values, study):
        notices.append(unfamiliar(trained, summary))
        fields = doubted(fields)
    if facts.channels:
        fields["estimated"] = select(facts.channels, study.preprocessing).repair.causes
    if p_values is not None:
        fields["familiarity_p"] = float(p_values["p_value"].item())
    return Diagnosis(
        entry, notices=tuple(notices), facts=facts, examples=examples, profile=summary.profile, **fields
    )


def _with_hints(entry: Entry, study: Study, notices: list[Notice]) -> Entry:
    """Where a file lacks its rate, unit or the like, assume that of training, and say so."""
    usual, given = asdict(hints_of(study)), asdict(entry.hints)
    assumed = {key: value for key, value in usual.items() if value is not None and given[key] is None}
    if not assumed:
        return entry
    try:
        with open_entry(entry) as source:
            unitless = isinstance(source, Recording) and not all(
                c.unit for c in pick(source.channels, study.preprocessing)[0]
            )
        needed = unitless and "unit" in assumed
    except InputError:
        needed = True
    if not needed:
        return entry
    values = ", ".join(f"{key} = {value}" for key, value in assumed.items())
    notices.append(Notice("assumed", f"The file does not say, so the training data's is assumed: {values}."))
    return replace(entry, hints=Hints(**(given | assumed)))
