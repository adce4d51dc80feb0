"""What a study demands of a recording. Validation and prediction apply the same rules."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from neurofold._internal.text import first_few
from neurofold.data.preprocessing.axes import ppm_of, rate_of
from neurofold.data.preprocessing.channels import Selection, pick, select
from neurofold.data.preprocessing.cleaning import Cleaning, plan_cleaning
from neurofold.data.preprocessing.reference import wanted_reference
from neurofold.data.validation.channel_use import doubts
from neurofold.data.validation.facts import Facts
from neurofold.quality.mrs.spectra import MERGED_PPM
from neurofold.quality.record import MEASURES
from neurofold.readers.channel_facts import ChannelFacts
from neurofold.study.schema import Preprocessing, Study

MUCH = 0.2
"""A channel that is bad for more than this share of the time is named."""


@dataclass(frozen=True)
class Rule:
    """A column of the table of facts must lie within bounds or, if it has none, be empty.

    `message` is formatted with the value. A recording that breaks a `fatal` rule cannot be scored at all.
    """

    column: str
    message: str = "{}"
    low: float | None = None
    high: float | None = None
    fatal: bool = True
    code: str = "quality"
    """That of the warning which an answer gets for it."""

    @property
    def bounded(self) -> bool:
        """Whether it is about a number."""
        return self.low is not None or self.high is not None

    def broken_by(self, value: Any) -> bool:
        """Whether a value fails it."""
        if value is None or not self.bounded:
            return value is not None
        return (self.low is not None and value < self.low) or (self.high is not None and value > self.high)


COHORT_RULES = [Rule("read_fault"), Rule("label_fault"), Rule("copy_fault")]
"""For a recording among others. Their columns are filled by the step that validates."""


def rules(study: Study) -> list[Rule]:
    """The rules for a single recording under a resolved study."""
    spec, limits = study.preprocessing, study.validation
    found = [
        Rule("modality_fault"),
        Rule("channel_fault"),
        Rule("usability_fault"),
        Rule(
            "flat_share",
            "is flat or clipped for {:.0%} (validation.max_flat_share)",
            None,
            limits.max_flat_share,
            False,
        ),
        Rule(
            "missing_share",
            "lacks {:.0%} of its values (validation.max_missing_share)",
            None,
            limits.max_missing_share,
            False,
        ),
    ]
    if (ppm := ppm_of(spec)) is not None:
        step = ppm[0] - ppm[1]
        return [
            *found,
            Rule(
                "high_ppm", f"reaches up to {{:.2f}} ppm, and the study needs {ppm[0]:.2f}", low=ppm[0] - step
            ),
            Rule(
                "low_ppm",
                f"reaches down to {{:.2f}} ppm, and the study needs {ppm[-1]:.2f}",
                high=ppm[-1] + step,
            ),
        ]
    shortest_s = max(limits.min_duration_s, spec.skip_s + spec.window_s)
    # A study that leaves its rate to the files needs only what lies well below the highest it would take.
    lowest_hz = limits.min_rate_hz or min(rate_of(spec) or 0, (spec.max_rate_hz or np.inf) / 2)
    return [
        *found,
        Rule(
            "beyond_repair",
            "has too many flat, clipped or missing electrodes to repair for {:.0%} of its time "
            "(validation.max_beyond_repair)",
            high=limits.max_beyond_repair,
            fatal=False,
        ),
        Rule("duration_s", f"is {{:g}} s long, and the study needs {shortest_s:g} s", low=shortest_s - 1e-6),
        Rule(
            "rate_hz", f"is sampled at {{:g}} Hz, and the study needs {lowest_hz:g} Hz", low=lowest_hz * 0.999
        ),
        Rule(
            "amplitude_uv",
            "has an amplitude of {:.3g} uV, which suggests a wrong unit "
            "(validation.min_amplitude_uv, max_amplitude_uv)",
            limits.min_amplitude_uv,
            limits.max_amplitude_uv,
            fatal=False,
        ),
    ]


def describe(facts: Facts, study: Study) -> dict[str, Any]:
    """A recording's row in the table of facts, over the channels that the study uses."""
    if facts.modality != study.data.modality:
        kinds = {"eeg": "EEG", "mrs": "MR spectra"}
        return {
            "modality_fault": f"holds {kinds[facts.modality]}, and the study takes "
            f"{kinds[study.data.modality]}"
        }
    row: dict[str, Any] = {"usability_fault": _unusable(facts, study), **facts.quality.measures}
    if facts.modality == "mrs":
        kept = {"spectra", "points", "high_ppm", "low_ppm", "flat_share", "missing_share"}
        return row | facts.model_dump(include=kept)
    channels, fault = pick(facts.channels, study.preprocessing)
    row |= {"channel_fault": fault, "duration_s": facts.duration_s, "gaps": max(len(facts.stretches) - 1, 0)}
    if not channels:
        return row
    cleaning, uncleaned = _cleaning(facts, study)
    voltages = [channel.std for channel in channels if channel.unit == "uV"]
    return row | {
        "channels": len(channels),
        "rate_hz": min(channel.rate_hz for channel in channels),
        "amplitude_uv": float(np.median(voltages)) if voltages else None,
        "unit_known": all(channel.unit for channel in channels),
        "beyond_repair": cleaning.beyond_repair,
        "flat_share": max((channel.flat_share for channel in uncleaned), default=0),
        "clipped_share": max(channel.clipped_share for channel in channels),
        "missing_share": max((channel.missing_share for channel in uncleaned), default=0),
    }


def _unusable(facts: Facts, study: Study) -> str | None:
    waived = study.validation.waived_checks
    if waived == "all":
        return None
    causes = [
        cause for name, cause in facts.quality.unusable.items() if waived == "auto" or name not in waived
    ]
    return "; ".join(causes) or None


def _cleaning(facts: Facts, study: Study) -> tuple[Cleaning, list[ChannelFacts]]:
    """The plan, and the study's channels that it leaves as they are."""
    selection = select(facts.channels, study.preprocessing)
    cleaning = plan_cleaning(selection, facts.quality, study.preprocessing)
    return cleaning, [
        facts.channels[row] for row in selection.rows if row is not None and row not in cleaning.rows
    ]


def broken(facts: Facts, study: Study) -> list[tuple[Rule, str]]:
    """The rules that a recording breaks, each with its message, and what to know of its channels."""
    row = describe(facts, study)
    failed = [rule for rule in rules(study) if rule.broken_by(row.get(rule.column))]
    found = [(r, r.message.format(row[r.column]) + culprits(r.column, facts, study)) for r in failed]
    if "spectra" in row:
        return found + _spectrum_warnings(facts.quality.measures, study)
    return found + (_channel_warnings(facts, study) if "channel_fault" in row else [])


def culprits(column: str, facts: Facts, study: Study) -> str:
    """The end of a failed rule's message, which names the channels that fail it."""
    if column == "beyond_repair":
        return f", worst in {worst_channels(facts, study)}"
    rule = next((rule for rule in rules(study) if rule.column == column), None)
    field = {"amplitude_uv": "std"}.get(column, column)
    if rule is None or not facts.channels or field not in ChannelFacts.model_fields:
        return ""
    channels = pick(facts.channels, study.preprocessing)[0] if field == "std" else _cleaning(facts, study)[1]
    names = [channel.name for channel in channels if rule.broken_by(getattr(channel, field))]
    return f", in {first_few(names)}" if names else ""


def worst_channels(facts: Facts, study: Study) -> str:
    """Those of the study's channels that are bad for much of the time, or else at all, and their faults."""
    bad = _cleaning(facts, study)[0].bad
    least = MUCH if any(share > MUCH for share in bad.values()) else 0
    worst_first = sorted(bad, key=lambda name: -bad[name])
    return first_few([_with_fault(name, facts) for name in worst_first if bad[name] > least])


def _with_fault(name: str, facts: Facts) -> str:
    shares = facts.quality.shares(name)
    return f"{name} ({max(shares, key=shares.__getitem__)} for {sum(shares.values()):.0%})"


def _spectrum_warnings(measures: dict[str, float], study: Study) -> list[tuple[Rule, str]]:
    """A third of a clinic's spectra miss the consensus linewidth, so only a miss that does harm is told."""
    warnings = {}
    if (width_ppm := measures.get("linewidth_ppm", 0)) > MERGED_PPM:
        warnings["broad-lines"] = (
            f"has lines {width_ppm:.2f} ppm wide (the limit is {MEASURES['linewidth_ppm'].high:g}), "
            "so that choline and creatine run together"
        )
    if MUCH < (share := measures.get("unusable_share", 0)) < 1:
        how = "with" if study.preprocessing.clean == "never" else "without"
        warnings["unusable-spectra"] = (
            f"was scored {how} the {share:.0%} of its spectra that are noise or smeared"
        )
    return [(Rule(code, message, fatal=False, code=code), message) for code, message in warnings.items()]


def _channel_warnings(facts: Facts, study: Study) -> list[tuple[Rule, str]]:
    selection = select(facts.channels, study.preprocessing, facts.reference)
    estimated = [f"{name} ({cause})" for name, cause in selection.repair.causes.items()]
    left_out = [
        f"{channel.name} ({role.reason or role.fault})"
        for row, (channel, role) in enumerate(zip(facts.channels, selection.roles, strict=True))
        if isinstance(study.preprocessing.channels, str)
        and row not in selection.rows
        and channel.is_stored
        and role.label not in selection.repair.causes
        and (role.doubtful or not role.reason)
    ]
    cleaning = plan_cleaning(selection, facts.quality, study.preprocessing)
    bad = [_with_fault(name, facts) for name, share in cleaning.bad.items() if share > MUCH]
    warnings = {
        "repaired": ("was scored with {} estimated from the other electrodes", bad if cleaning.rows else []),
        "bad-channels": ("was scored with the bad channels {} as they are", [] if cleaning.rows else bad),
        "interpolated": ("was scored with {} interpolated from the other electrodes", estimated),
        "derived": ("was scored with the pairs {} derived from its channels", selection.derived),
        "channels-left-out": ("was scored without {}", left_out),
        "channels-doubtful": ("was scored with the doubtful channels {}", doubts(selection)),
    }
    messages = {
        code: message.format(first_few(names)) for code, (message, names) in warnings.items() if names
    }
    messages |= _changes(facts, selection, study.preprocessing)
    return [(Rule(code, message, fatal=False, code=code), message) for code, message in messages.items()]


def _changes(facts: Facts, selection: Selection, spec: Preprocessing) -> dict[str, str]:
    """What was done about another reference or a lower rate than the model's, by the warning's code."""
    changes = {}
    if wanted_reference(spec, facts.reference) and not selection.problem:
        had = f"has the reference {facts.reference}"
        if selection.repair.reference:
            changes["rereferenced"] = f"{had}, and was brought to the model's, {spec.recorded_reference}"
        else:
            changes["other-reference"] = (
                f"{had}, and its channels cannot give the model's, {spec.recorded_reference}"
            )
    own_hz = min((facts.channels[row].rate_hz for row in selection.sources), default=np.inf)
    rate_hz = rate_of(spec) or 0
    if own_hz < 0.999 * rate_hz:
        changes["upsampled"] = (
            f"is sampled at {own_hz:g} Hz, so it lacks what the model, at {rate_hz:g} Hz, "
            f"saw above {own_hz / 2:g} Hz"
        )
    return changes
