"""What a model does at a site, worked out alike for the parent and for the adapted folds."""

from collections.abc import Sequence

import pandas as pd

from neurofold.data.cohort import Cohort
from neurofold.evaluation.adaptation.before_after import Side
from neurofold.evaluation.calibration import answer_level
from neurofold.evaluation.pooling import at_level, counted
from neurofold.evaluation.scoring import scoring_of, summarise_answers, summarise_levels
from neurofold.evaluation.summary import Summary
from neurofold.report.pages.external import Tested
from neurofold.training.outcome import held_out, held_out_answers, unfamiliar_in


def side_of(outcomes: Sequence[Tested], cohort: Cohort) -> Side:
    """Of models that each tested some of the cohort's subjects."""
    study, predictions = cohort.study, held_out(outcomes)
    recordings = pd.concat(map(_answers, outcomes)).astype({"recording": str, "subject": str})
    recordings = recordings.sort_values("recording", ignore_index=True)
    if counted(predictions).empty:
        return Side(recordings)
    scoring = scoring_of(study, cohort.classes)
    levels = summarise_levels(predictions, study, cohort.classes, cohort.has_subjects)
    level = answer_level(list(levels))
    answered = held_out_answers(outcomes, study, level, list(levels))
    summary = Summary(
        target=scoring.facts,
        classes=cohort.classes,
        simulated=cohort.simulated,
        levels=levels,
        answers={level: summarise_answers(answered, scoring)},
        answer_level=level,
        notices=tuple(scoring.cautions(predictions)),
    )
    return Side(recordings, summary, at_level(study.evaluation.pooling, predictions, summary.level), answered)


def _answers(outcome: Tested) -> pd.DataFrame:
    """Those that `predict` would give."""
    table = outcome.trained.answers(outcome.predictions, "recording")
    unfamiliar = table["recording"].isin(unfamiliar_in(outcome.p_values, outcome.info.study))
    return table.assign(unfamiliar=unfamiliar, uncertain=table.get("uncertain", False) | unfamiliar)
