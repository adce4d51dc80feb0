"""The gate's conditions, each with whether it is met and a sentence that says why."""

from collections.abc import Sequence
from typing import Any

from neurofold.data.cohort import Cohort
from neurofold.evaluation.gate import Match, as_cases, case_level
from neurofold.evaluation.pooling import at_level
from neurofold.evaluation.scoring import scoring_of
from neurofold.evaluation.summary import Summary
from neurofold.registry.lineage.forgotten import is_marked, marked_for
from neurofold.study.schema import Gate
from neurofold.training.outcome import Outcome, held_out

Verdict = tuple[bool, str]


def on_its_own(cohort: Cohort, summary: Summary, folds: Sequence[Outcome]) -> list[Verdict]:
    """Those that need no champion."""
    gate, verdicts = cohort.study.gate, []
    for metric, least in gate.minimum.items():
        value = summary.headline[0][metric]
        passed = value is not None and value >= least
        shown, verb = "undefined" if value is None else f"{value:.3f}", "meets" if passed else "is below"
        level = summary.level_of(metric)
        verdicts.append((passed, f"Its {level} {metric}, {shown}, {verb} the minimum of {least:g}."))
    if gate.beat_chance:
        verdicts.append(_beats_chance(cohort, summary, folds))
    if gate.beat_artefacts:
        strata = summary.evidence.get("audit", {}).get("strata", [])
        verdicts += [_beats_artefact(one) for one in strata if one.get("artefacts")]
    if excluded := len(cohort.excluded):
        passed = excluded <= gate.max_excluded_share * (excluded + len(cohort.members))
        limit = f"gate.max_excluded_share is {gate.max_excluded_share:g}"
        verdicts.append((passed, f"{excluded} recordings failed validation; {limit}."))
    return verdicts


def _beats_chance(cohort: Cohort, summary: Summary, folds: Sequence[Outcome]) -> Verdict:
    study, level, over = cohort.study, summary.level, ""
    scoring = scoring_of(study, cohort.classes)
    name, chance = scoring.against_chance
    if not folds:
        bounds = summary.levels[level].intervals.get(cohort.target.gate_metrics[0])
    else:
        predictions = held_out(folds)
        if not study.folds.unseen_subjects:
            level = case_level(predictions, cohort.has_subjects)
            over = " over blocks of time" if level == "segment" else ""
        table = at_level(study.evaluation.pooling, predictions, level)
        bounds = scoring.chance_interval(
            table if study.folds.unseen_subjects else as_cases(table, level), len(folds)
        )
    if bounds is None:
        return False, "Too little was tested to show that it beats chance (gate.beat_chance)."
    passed = bounds[0] > chance
    verdict = "It beats chance" if passed else "It is not shown to beat chance (gate.beat_chance)"
    return (
        passed,
        f"{verdict}: the gate's interval of its {level} {name}{over} is {bounds[0]:.2f} to {bounds[1]:.2f}.",
    )


def _beats_artefact(within: dict[str, Any]) -> Verdict:
    """Patients do blink and move differently, so a confound alone holds no model back."""
    among = f"among recordings that are alike in {within['confound']}, which is a confound"
    if within["cleared"]:
        return True, f"Its skill is shown {among}."
    return False, f"Its skill is not shown {among} (gate.beat_artefacts)."


def without_forgotten(version: Any, versions: Sequence[Any]) -> list[Verdict]:
    """A failed one if it, or another of the model's versions that had the same data, is marked."""
    if is_marked(version) or marked_for(versions, version.tags.get("data_fingerprint")):
        return [(False, "It was trained on a subject who has since been forgotten.")]
    return []


def against(result: Match | str, gate: Gate, champion: str, overlapped: bool) -> Verdict:
    """That of the comparison with the champion, a version's number.

    Of two runs that overlap, neither has a better claim than the other, so the higher figure wins.
    """
    if isinstance(result, str):
        return False, f"No fair comparison with version {champion} exists: {result}."
    margin = 0 if overlapped else gate.margin
    text = (
        f"On {result.units} held out from both, its {gate.metric} is {result.challenger:.3f} against "
        f"{result.champion:.3f} for version {champion}"
    )
    if result.interval:
        text += " (95% interval of the difference: {:+.2f} to {:+.2f})".format(*result.interval)
    if result.is_worse(margin):
        return False, f"{text}: worse by more than the margin of {margin:g}."
    if not overlapped and result.is_doubtful(margin, gate.max_loss):
        floor = result.floor(margin, gate.max_loss)
        why = (
            f"the interval may reach to {floor:+.2f} (gate.max_loss)"
            if result.interval
            else "too few to tell"
        )
        return False, f"{text}: that may be luck, as {why}."
    return True, f"{text}: no worse within the margin of {margin:g}."
