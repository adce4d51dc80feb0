"""Step 5: a model version, and the decision whether it becomes champion."""

from dataclasses import asdict, dataclass
from typing import Any

from neurofold._internal.progress import log_step
from neurofold.registry.gate.decision import Decision
from neurofold.registry.gate.promotion import apply_gate
from neurofold.registry.gate.standing import standing_of
from neurofold.registry.lineage.experiment import current_experiment
from neurofold.registry.lineage.forgotten import is_marked
from neurofold.registry.tracking import tracked
from neurofold.registry.versions import ensure_version, is_champion
from neurofold.steps.evaluate import EvaluationResult, evaluate
from neurofold.storage.workspace import Workspace
from neurofold.study.schema import Study

EXPERIMENT = "A DVC experiment takes no alias. Apply it and run `dvc repro` to put it through the gate."


@dataclass(frozen=True)
class Registration:
    """The result of register. `champion` tells whether the version holds that alias now."""

    evaluation: EvaluationResult
    name: str
    version: int
    champion: bool
    decision: Decision
    pending: bool | None = None
    """Whether it awaits approval; None if the model has no policy."""

    @property
    def title(self) -> str:
        """What the version is now."""
        if self.champion:
            return "champion"
        return "pending" if self.pending else "not champion"

    def to_json(self) -> dict[str, Any]:
        """What `run --json` and `register --json` print."""
        document = self.evaluation.to_json()
        document["warnings"] += [asdict(notice) for notice in self.decision.notices]
        model = {"name": self.name, "version": self.version, "promoted": self.champion}
        if self.pending is not None:
            model["pending"] = self.pending
        return document | {
            "model": model | {"reasons": list(self.decision.reasons), "comparison": self.decision.comparison},
            "drift": self.decision.drift,
        }


def register(study: Study, workspace: Workspace, evaluation: EvaluationResult | None = None) -> Registration:
    """Register the final model, once. Evaluates first, unless given that step's result."""
    evaluation = evaluation or evaluate(study, workspace)
    cohort, final = evaluation.training.prepared.cohort, evaluation.training.final
    folds = evaluation.training.folds
    with tracked(workspace, cohort, "register") as run:
        card = evaluation.card.read_text(encoding="utf-8")
        version = ensure_version(run, workspace, cohort, final, evaluation.summary, card, folds)
        if current_experiment():
            decision = Decision(promoted=False, reasons=(EXPERIMENT,))
        else:
            decision = apply_gate(run, workspace, version, cohort, final, evaluation.summary, folds)
        champion = is_champion(run.client, version.name, int(version.version))
        standing = standing_of(run.client, version.name, version.version)
    pending = standing.pending if standing else None
    result = Registration(evaluation, version.name, int(version.version), champion, decision, pending)
    log_step("register", f"{version.name} version {version.version} is {result.title}")
    if is_marked(version):
        log_step(
            "register", "Its data has a subject who was forgotten. Take them out, and forget them again."
        )
    return result
