"""From a raw file to a diagnosis, through the very code that preprocessing ran."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from neurofold._internal.progress import bar
from neurofold.data.manifests.entry import Entry
from neurofold.data.manifests.sources import open_entry
from neurofold.data.preprocessing.channels import as_trained, pick, select
from neurofold.data.preprocessing.examples import Source, gather
from neurofold.data.preprocessing.shards import Shard, write_shard
from neurofold.data.validation.facts import Facts, measure
from neurofold.data.validation.rules import broken, describe, worst_channels
from neurofold.data.validation.similarity_hash import similarity_hashes
from neurofold.data.validation.survey import hints_of
from neurofold.data.validation.thumbnail import thumbnail
from neurofold.errors import InputError, Notice
from neurofold.evaluation.pooling import predictions_in
from neurofold.prediction.covariates import checked, with_label_as_covariate
from neurofold.prediction.diagnosis import UNCERTAIN, Diagnosis
from neurofold.prediction.progress import Advance, watched
from neurofold.prediction.saved import SavedAnswers
from neurofold.prediction.scratch import Scratch
from neurofold.prediction.unfamiliar import doubted, unfamiliar, unusual
from neurofold.readers.recording import Hints, Recording
from neurofold.study.schema import Study
from neurofold.training.equipment.harmonising import study_at, unadjusted
from neurofold.training.outcome import unfamiliar_in
from neurofold.training.trained import Trained, strategy_of

__all__ = ["UNCERTAIN", "Diagnosis", "diagnosing", "preprocessed"]

MEASURING = 0.25
"""About the share of a recording's time that its facts take."""
LINE_EVERY_S = 5


@contextmanager
def diagnosing(
    trained: Trained,
    entries: Sequence[Entry],
    notices: Sequence[Notice] = (),
    saved: SavedAnswers | None = None,
) -> Iterator[list[Diagnosis]]:
    """Diagnose each recording. One that does not fit the model is refused, and the others go on.

    Each answer is `saved` as soon as it is made, and a saved one that still holds is not made again.
    """
    with TemporaryDirectory(prefix="neurofold-") as root:
        diagnoses: list[Diagnosis] = []
        entries = [with_label_as_covariate(entry, trained.info) for entry in entries]
        uses, scratch = Counter(entry.name for entry in entries), Scratch(Path(root))
        with bar("predict", len(entries), LINE_EVERY_S) as advance:

            def within(share: float) -> None:
                advance(len(diagnoses) + share)

            for number, entry in enumerate(entries):
                # Tables about several recordings would mix up those of one name.
                name = entry.name if uses[entry.name] == 1 else Diagnosis(entry).path
                load = scratch.loader(number, partial(_shard_again, trained, entry))
                try:
                    found = saved.find(entry, name, load) if saved and entry.content is None else None
                    if (one := found.diagnosis if found else None) is None:
                        one = _diagnose(trained, entry, name, scratch.folder(number), list(notices), within)
                        if one.examples:
                            scratch.complete.add(number)
                            one = replace(one, examples=replace(one.examples, load=load, windows=load))
                        one = found.save(one) if found else one
                except InputError as error:
                    one = Diagnosis(entry, error=error)
                diagnoses.append(one)
                advance(number + 1)
        yield diagnoses


def _shard_again(trained: Trained, entry: Entry, folder: Path) -> None:
    preprocessed(trained, _with_hints(entry, trained.info.study, []), folder, [])


def preprocessed(
    trained: Trained, entry: Entry, folder: Path, notices: list[Notice], advance: Advance = lambda share: None
) -> tuple[Facts, Shard]:
    """A recording as the model reads it, or an `InputError` that refuses it. Warnings join `notices`.

    `advance` is told what share of the work is done.
    """
    info, study = trained.info, trained.info.study
    with open_entry(entry) as content:
        source = as_trained(content, study.preprocessing)
        facts = measure(watched(source, advance, 0, MEASURING))
        faults = broken(facts, study)
        if fatal := [message for rule, message in faults if rule.fatal]:
            raise InputError(
                entry.location, "; ".join(fatal), "Give a recording like those the model was trained on."
            )
        facts = facts.model_copy(update={"similarity_hashes": similarity_hashes(thumbnail(content))})
        source = watched(source, advance, MEASURING, 1)
        shard = write_shard(
            folder, source, study_at(study, info.sites, entry).preprocessing, entry.location, facts=facts
        )
    summary = shard.summary()
    if not summary.profile:  # Frames keep the steps that have no signal, so their number does not tell.
        worst = worst_channels(facts, study)
        cause = "has no segment without flat or missing signal" + (f", because of {worst}" if worst else "")
        raise InputError(entry.location, cause, "Check the electrodes, and record again.")
    if summary.example != info.example:
        cause = f"gives examples of shape {summary.shape}, and the model takes {info.example}"
        raise InputError(entry.location, cause, "Give a recording with the model's channels.")
    notices += [*facts.notices, *(Notice(rule.code, f"It {message}.") for rule, message in faults)]
    return facts, shard


def _diagnose(
    trained: Trained, entry: Entry, name: str, folder: Path, notices: list[Notice], advance: Advance
) -> Diagnosis:
    info, study = trained.info, trained.info.study
    covariates = checked(entry, info, notices)
    entry = _with_hints(entry, study, notices)
    facts, shard = preprocessed(trained, entry, folder, notices, advance)
    summary = shard.summary()
    if describe(facts, study).get("unit_known") is False and trained.heeds_gain:
        notices.append(
            Notice("unit-unknown", "It states no unit, and is taken as microvolts. Give it with --unit.")
        )
    notices += [*unadjusted(info, [entry]), *unusual(trained, summary)]
    examples = gather([Source(shard, name, entry.subject or name, cells=entry.columns)])
    segments, p_values = trained.assess(examples)
    if not np.isfinite(predictions_in(segments)).all(axis=None):
        raise InputError(entry.location, "drives the model's output to NaN", "Check its unit and amplitude.")
    fields = {"segments": segments, "examples": examples} | info.target.answer(segments, info.calibration)
    notices += fields.pop("notices", ())
    fields["covariates"] = covariates
    if events := fields.get("values", {}).get("events"):
        spans_s = np.array([(one["onset"], one["onset"] + one["duration"]) for one in events])
        shown = strategy_of(study).channels_showing(trained.network, examples, summary.channels, spans_s)
        fields["values"]["events"] = [one | {"channels": on} for one, on in zip(events, shown, strict=True)]
    if unfamiliar_in(p_values, study):
        notices.append(unfamiliar(trained, summary))
        fields = doubted(fields)
    if facts.channels:
        fields["estimated"] = select(facts.channels, study.preprocessing).repair.causes
    if p_values is not None:
        fields["familiarity_p"] = float(p_values["p_value"].item())
    return Diagnosis(entry, notices=tuple(notices), facts=facts, profile=summary.profile, **fields)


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
