"""The files of an adapted version."""

from dataclasses import replace
from pathlib import Path

from neurofold.data.cohort import Cohort
from neurofold.evaluation.answer_context import AnswerContext
from neurofold.prediction.self_check import write_self_check
from neurofold.registry.files import CARD, DATA, LINEAGE
from neurofold.registry.package import Lineage, Parent, as_pyfunc
from neurofold.training.outcome import Outcome
from neurofold.training.trained import Trained


def lineage_at(home: Lineage, parent: Parent, cohort: Cohort, final: Outcome) -> Lineage:
    """It counts as trained on its parent's subjects, and on those of the site whose labels it used."""
    own = Lineage.of(cohort, final)
    return Lineage(
        format=home.format,
        simulated=home.simulated or own.simulated,
        trained_subjects=home.trained_subjects | own.trained_subjects,
        trained_signals=home.trained_signals | own.trained_signals,
        known_signals=home.known_signals | own.known_signals,
        trained_similarity_hashes=home.trained_similarity_hashes | own.trained_similarity_hashes,
        parent=parent,
        forgotten=home.forgotten,
    )


def write_adapted(
    scratch: Path, cohort: Cohort, final: Outcome, lineage: Lineage, context: AnswerContext, card: str
) -> Path:
    """Write an MLflow pyfunc model, as `write_package` does for a run."""
    data = scratch / Path(DATA).name
    data.mkdir()
    study = final.info.study.model_copy(update={"name": cohort.study.name})
    replace(final.model(), info=final.info.model_copy(update={"study": study})).save(data)
    write_self_check(data, Trained.load(data), cohort.members[0].facts)
    context.write(data)
    (data / CARD).write_text(card, encoding="utf-8")
    (data / LINEAGE).write_text(lineage.model_dump_json(), encoding="utf-8")
    return as_pyfunc(scratch, data, final.info.plugins)
