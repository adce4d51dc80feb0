"""Part of validate: what the study's methods and its gate can do with this cohort."""

from neurofold.data.cohort import Cohort
from neurofold.errors import InputError, Notice
from neurofold.study.code import methods_in


def refuse_unfit_methods(cohort: Cohort) -> None:
    """Raise InputError with every method's objection to the cohort or to the rest of the study."""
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


def gate_outlook(cohort: Cohort) -> tuple[str, list[Notice]]:
    """How versions from this cohort will be judged, and a warning for whatever the gate cannot do with it."""
    return "", []
