"""Part of validate: what the study's methods and its gate can do with this cohort."""

from neurofold.data.cohort import Cohort
from neurofold.data.folds.plan import final_fold
from neurofold.data.folds.protocols import GivenSplit
from neurofold.errors import InputError, Notice
from neurofold.evaluation.scoring import scoring_of
from neurofold.study.code import methods_in
from neurofold.study.schema import Study
from neurofold.training.covariates.checks import check_covariates
from neurofold.training.equipment.harmonising import check_harmonising


def refuse_unfit_methods(cohort: Cohort) -> None:
    """Raise InputError with every method's objection to the cohort or to the rest of the study."""
    check_harmonising(cohort)
    check_covariates(cohort)
    _check_frames(cohort.study)
    if cohort.study.preprocessing.causal and cohort.study.preprocessing.interpolate:
        cause = "judges an electrode by the whole recording, and preprocessing.causal allows only the past"
        raise InputError("preprocessing.interpolate", cause, "Set it to 0.")
    errors: dict[str, InputError] = {}
    for method in methods_in(cohort.study):
        try:
            method.check_cohort(cohort)
        except InputError as error:
            errors[str(error)] = error
    if len(errors) > 1:
        raise InputError.listing(cohort.study.name, errors, "Change the study.")
    if errors:
        raise errors.popitem()[1]


def _check_frames(study: Study) -> None:
    spec, model = study.preprocessing, study.model
    if spec.frames != model.reads_frames:
        cause = f"the model {model.name} reads {'frames' if model.reads_frames else 'samples'}"
        remedy = f"Set it to {str(model.reads_frames).lower()}, or choose another model."
        raise InputError("preprocessing.frames", cause, remedy)
    for_samples = {
        "preprocessing.per_channel": spec.per_channel,
        "preprocessing.stride_s": spec.stride_s not in {None, spec.window_s},
        "preprocessing.views": spec.views,
        "preprocessing.segment": spec.segment,
        "training.augmentations": study.training.augmentations,
        "training.harmonise": study.training.harmonise,
    }
    if spec.frames and (keys := [key for key, value in for_samples.items() if value]):
        raise InputError(", ".join(keys), "cannot be used with preprocessing.frames", "Leave it out.")


def gate_prospects(cohort: Cohort) -> tuple[str, list[Notice]]:
    """How versions from this cohort will be judged, and a warning for whatever the gate cannot do with it."""
    study, table = cohort.study, cohort.table()
    if not study.folds.unseen_subjects:
        return "A challenger will meet the champion on times that neither was fitted to.", []
    given = isinstance(study.folds, GivenSplit)
    tested = table[(table["label"] >= 0) & ((table["split"] == "test") | (not given))]
    count, cases = tested["subject"].nunique(), "subjects" if cohort.has_subjects else "recordings"
    text = f"A challenger will meet the champion on up to {count} {cases} that are held out from both."
    limits = []
    if count < study.gate.min_subjects:
        text = f"No two versions can be compared: only {count} {cases} are tested (gate.min_subjects)."
        limits.append(text)
    reason = scoring_of(study, cohort.classes).cannot_beat_chance(tested, cases)
    if study.gate.beat_chance and reason:
        limits.append(f"Even a perfect model cannot be shown to beat chance: {reason}.")
        text += f" {limits[-1]}"
    withheld = 0 if given else len(final_fold(study, table).test_subjects)
    if withheld:
        text += f" gate.holdout_share keeps {withheld} of them from the final model."
    remedy = "Add data, or promote by hand with `neurofold promote`."
    return text, [Notice("gate-limit", " ".join([*limits, remedy]))] if limits else []
