"""The gate's further conditions for an adapted version: at its site, it must be no worse than its parent."""

import math

from neurofold.data.cohort import Cohort
from neurofold.evaluation.adaptation.before_after import Side
from neurofold.evaluation.gate import Match
from neurofold.evaluation.scoring import scoring_of
from neurofold.registry.gate.conditions import Verdict, against
from neurofold.registry.package import Parent
from neurofold.study.load import changed

UNLABELLED = (
    "Without labels its accuracy is unknown, and looking more familiar does not show that it is no worse "
    "than its parent. Label some subjects, and adapt again."
)


def against_parent(before: Side, after: Side, cohort: Cohort, parent: Parent) -> list[Verdict]:
    """In the gate's metric, and in that of the answers, since a calibration leaves the ranking as it was."""
    if after.summary is None:
        return [(False, UNLABELLED)]
    study, rival = cohort.study, f"{parent.reference}, its parent"
    cases = f"{after.labelled} {cohort.unit}s"
    if after.labelled < study.gate.min_subjects:
        cause = f"only {cases} have a label, and gate.min_subjects is {study.gate.min_subjects}"
        return [against(cause, study.gate, rival, overlapped=False)]
    verdicts = []
    for metric in dict.fromkeys((study.gate.metric, scoring_of(study).of_answers)):
        scoring = scoring_of(changed(study, {"gate.metric": metric}), cohort.classes)
        new, old = (one.answered if scoring.counts_answers(metric) else one.scores for one in (after, before))
        result = scoring.match(new, old, cases) or f"the labels of its {cases} are too much alike"
        gate = scoring.study.gate
        if metric != study.gate.metric and isinstance(result, Match) and result.interval:
            # One answer moves it by more than the usual margin, so it may fall by about a standard error.
            error = round((result.interval[1] - result.interval[0]) / 4, 2)
            gate = gate.model_copy(update={"margin": max(gate.margin, error), "max_loss": math.inf})
        verdicts.append(against(result, gate, rival, overlapped=False))
    return list(dict.fromkeys(verdicts))
