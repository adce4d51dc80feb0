"""Resolving a study's `auto` values from the cohort. Labels play no part."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from neurofold.data.manifests.entry import Entry
from neurofold.data.preprocessing.channels import lists_labels, pick, select
from neurofold.data.validation.facts import Facts
from neurofold.data.validation.mixed import common_channels, common_reference, frequent, pin_places
from neurofold.electrodes.names import bare, canonical, is_electrode
from neurofold.readers.roles import Role, electrode_names, roles
from neurofold.study.load import changed
from neurofold.study.schema import Preprocessing, Study

METABOLITE_PPM = (4.3, 0.2)
MAX_POINTS = 512
MIN_WINDOW_S = 0.5
FULL_RATE_HZ = 95
"""It holds every band up to 45 Hz, so a cohort goes down to it if one of its amplifiers needs that."""
FEW_WINDOWS = 200
"""In a typical recording. By the cohort's total, new recordings would change the stride of all the others."""


def resolve_auto(
    study: Study, entries: Sequence[Entry], facts: Iterable[Facts], *, training: bool = True
) -> Study:
    """The study with concrete channels, rate, windows and axis, and with what all rows say of their files.

    Without `training` it is a finished model's, whose way of finding its channels must stay.
    """
    usable = [one for one in facts if one.modality == study.data.modality]
    changes: dict[str, Any] = {}
    hints = {replace(entry.hints, positions=study.data.positions, channels=None) for entry in entries}
    if len(hints) == 1:
        changes |= {f"data.{key}": value for key, value in asdict(hints.pop()).items() if key != "channels"}
    if training and study.validation.waived_checks == "auto":
        changes["validation.waived_checks"] = _widely_failed(usable)
    spec = study.preprocessing
    if study.data.modality == "mrs":
        if usable and spec.axis == "auto":
            changes["preprocessing.axis"] = _axis(usable)
        return changed(study, changes)
    # A reference that no file stores would only ask of later recordings an electrode more.
    stored = {
        canonical(name)
        for one in usable
        for name in electrode_names([c for c in one.channels if c.is_stored])
    }
    held = [[c for c in one.channels if c.is_stored or c.name in stored] for one in usable]
    found = [
        roles(channels, spec.channel_types, as_written=lists_labels(channels, spec)) for channels in held
    ]
    chosen_here = spec.channels == "auto" or (spec.channels == "all" and training)
    if usable and chosen_here:
        channels = (
            "all" if spec.per_channel or spec.frames else _channels(found, every=spec.channels == "all")
        )
        if spec.channels == "auto" and not isinstance(channels, str):
            channels = common_channels(found, channels)
        spec = spec.model_copy(update={"channels": channels})
    if usable and training and spec.channel_names == "auto":
        naming = _naming(spec.channels, found, chosen_here)
        spec = spec.model_copy(update={"channel_names": naming})
        changes["preprocessing.channel_names"] = naming
    if usable and training and not isinstance(spec.channels, str):
        places = spec.positions or (
            pin_places(found, spec.channels) if chosen_here or spec.channel_names == "own" else {}
        )
        spec = spec.model_copy(update={"positions": places})
        changes["preprocessing.positions"] = places
        whole = max((select(one.channels, spec) for one in usable), key=lambda one: len(one.names))
        changes |= common_reference(usable, whole, spec)
    picked = [pick(one.channels, spec)[0] for one in usable]
    rates = [min(channel.rate_hz for channel in channels) for channels in picked if channels]
    if rates and spec.rate_hz == "auto":
        lowest = min([_lowest_usual(rates), *(hz for hz in frequent(rates) if hz >= FULL_RATE_HZ)])
        changes["preprocessing.rate_hz"] = min(lowest, spec.max_rate_hz or lowest)
    if usable and spec.fit_windows:
        changes |= _windows(spec, usable)
    return changed(study, changes | {"preprocessing.channels": spec.channels, "preprocessing.axis": "auto"})


def _widely_failed(facts: list[Facts]) -> list[str]:
    """So many failures tell of the kind of recording, which the check was not made for, and not of damage."""
    failed = Counter(name for one in facts for name in one.quality.unusable)
    return sorted(name for name, count in failed.items() if count > max(len(facts) / 4, 1))


def _lowest_usual(values: Sequence[float]) -> float:
    """One stray file should fail validation, not drag the whole cohort down to its rate or length."""
    floor = np.median(values) / 2
    return min(value for value in values if value >= floor)


def _windows(spec: Preprocessing, facts: list[Facts]) -> dict[str, Any]:
    longest = [max((s.duration_s for s in one.stretches), default=0) - spec.skip_s for one in facts]
    usual_s = _lowest_usual([max(length_s, 0) for length_s in longest])
    window_s = min(spec.window_s, max(math.floor(10 * usual_s + 1e-6) / 10, MIN_WINDOW_S))
    typical_s = np.median([min(one.duration_s, spec.max_duration_s or math.inf) for one in facts])
    stride_s = window_s / 2 if typical_s < FEW_WINDOWS * window_s else window_s
    resolved = {"window_s": window_s, "stride_s": spec.stride_s or stride_s, "fit_windows": False}
    return {f"preprocessing.{key}": value for key, value in resolved.items()}


def _channels(found: list[list[Role]], *, every: bool) -> str | tuple[str, ...]:
    """Those that are sound in most recordings, or `every` one of the most frequent cap.

    They are sorted only so that the files' order plays no part. Nothing is read into that order.
    """
    eeg = [[role for role in one if not role.reason] for one in found]
    single = [_named_once(one) for one in eeg]
    labels = {role.key: role.label for one in single for role in one}
    for role in (role for one in single for role in one):
        labels[role.key] = min(labels[role.key], role.label)  # Whatever the manifest's order.
    # Where nothing is sound, the faulty channels stay, for the checks to name them.
    counts = Counter(role.key for one in single for role in one if not role.fault)
    counts = counts or Counter(role.key for one in single for role in one)
    usual = sorted(labels[key] for key, count in counts.items() if count > len(found) / 2)
    if every and counts:
        caps = Counter(tuple(sorted(labels[role.key] for role in one)) for one in single if one)
        usual = list(max(caps, key=lambda cap: (caps[cap], cap)))
    if not counts or (all(len(one) <= 1 for one in eeg) and (len(labels) > 1 or usual == ["ch1"])):
        return "single"
    return tuple(usual or [labels[min(counts, key=lambda key: (-counts[key], key))]])


def _named_once(found: list[Role]) -> list[Role]:
    """A name that a file gives to two channels identifies neither."""
    times = Counter(role.key for role in found)
    return [role for role in found if times[role.key] == 1]


def _naming(channels: str | tuple[str, ...], found: list[list[Role]], chosen_here: bool) -> str:
    """`own` if, in most recordings, some of these names are those of contacts or pins."""
    if isinstance(channels, str):
        return "own"
    wanted = {bare(name).casefold() for name in channels}
    # Whoever lists C3 and C4 for a cap of pins means the electrodes, and must not get those pins.
    electrodes = not chosen_here and all(map(is_electrode, channels)) and not wanted <= {"a1", "a2"}
    sites = {"contact"} if electrodes else {"contact", "pin"}
    holders = sum(any(role.site in sites and role.key in wanted for role in one) for one in found)
    # A cap of named electrodes may have been chosen although most recordings have pins, such as C3 and F4.
    if chosen_here and any(
        {role.label for role in one if role.site == "scalp"} >= set(channels) for one in found
    ):
        return "scalp"
    return "own" if holders > len(found) / 2 else "scalp"


def _axis(facts: list[Facts]) -> dict[str, float]:
    high = min(float(np.median([one.high_ppm for one in facts])), METABOLITE_PPM[0])
    low = max(float(np.median([one.low_ppm for one in facts])), METABOLITE_PPM[1])
    step = np.median([(one.high_ppm - one.low_ppm) / max(one.points - 1, 1) for one in facts])
    if high <= low:
        high, low = METABOLITE_PPM
    return {
        "high_ppm": high,
        "low_ppm": low,
        "points": int(np.clip(round((high - low) / step) + 1, 8, MAX_POINTS)),
    }
