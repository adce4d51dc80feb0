"""Adapting a finished model to a site, and registering it as a version of that site's model."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Any

from neurofold._internal.hashing import hash_of, templates_version
from neurofold._internal.progress import log_step
from neurofold.data.cohort import Cohort
from neurofold.data.folds.protocols import GivenSplit
from neurofold.data.labelling.file import FileLabels
from neurofold.errors import InputError, Notice
from neurofold.evaluation.adaptation.before_after import Side
from neurofold.evaluation.adaptation.prevalence import stated_shares
from neurofold.evaluation.scoring import Scoring, scoring_of
from neurofold.registry.adapted.gate import against_parent
from neurofold.registry.adapted.naming import claim, name_at, tags_for
from neurofold.registry.adapted.package import lineage_at, write_adapted
from neurofold.registry.gate.promotion import apply_gate
from neurofold.registry.gate.standing import standing_of
from neurofold.registry.lineage import forgotten
from neurofold.registry.opening import OpenedModel, open_model
from neurofold.registry.package import Parent
from neurofold.registry.store import registry
from neurofold.registry.tracking import tracked
from neurofold.registry.versions import is_champion, store_version, tags_of
from neurofold.report.pages.adaptation import adapted_card, write_page
from neurofold.steps.adaptation.figures import side_of
from neurofold.steps.adaptation.fitting import Fitted, Prevalence, fit_site
from neurofold.steps.evaluate import REPORT
from neurofold.steps.external import study_elsewhere, unseen
from neurofold.steps.validate import validate
from neurofold.storage.locations import is_remote
from neurofold.storage.usage import identify, recording
from neurofold.storage.workspace import Workspace, write_json
from neurofold.study.code import code_key
from neurofold.study.load import changed

KIND, FILE, FORMAT = "adaptations", "adaptation.json", 1
NO_LABELS = Notice("no-labels", "No recording has a label, so its accuracy at this site is unknown.")


@dataclass(frozen=True)
class Request:
    """What `adapt` takes beside the model and the cohort."""

    site: str = ""
    """By default the name of the cohort's folder."""
    prevalence: Sequence[str] = ()
    """As `--prevalence` takes them."""
    changes: Mapping[str, Any] | None = None
    unrelated_ids: bool = False


def adapt(
    model: str, data: str, workspace: Workspace, request: Request, check: Callable[[], None] | None = None
) -> dict[str, Any]:
    """Make the site's version, once, and put it through the gate. Gives what `adapt --json` prints.

    `check` can object, by raising, once the data has been read and before anything is registered.
    """
    opened = open_model(model, workspace)
    if earlier := opened.package.lineage.parent:
        remedy = f"Adapt its parent, {earlier.reference}, with all the recordings that the site now has."
        raise InputError(opened.source, f"is already adapted to {earlier.site}", remedy)
    prevalence = stated_shares(request.prevalence, opened.package.trained.info.classes)
    study = study_elsewhere(opened, data, request.changes or {})
    site = " ".join(request.site.split()) or folder_of(str(study.data.path), is_local=not is_remote(data))
    parent = Parent(name=opened.name, version=opened.version, site=site)
    # However the parent was validated, these subjects are new to it.
    study = study.model_copy(update={"name": name_at(parent), "folds": GivenSplit()})
    if isinstance(study.labels, FileLabels):
        study = changed(study, {"labels.allow_unlabelled": True})
    with recording(workspace, study.name, "adapt"):
        whole = validate(study, workspace, training=False, labelled=False)
        cohort, left_out = unseen(whole, opened.package, request.unrelated_ids, labelled=False)
        cohort = replace(cohort, members=tuple(m for m in cohort.members if not m.labels.control))
        key = hash_of(code_key(__name__), opened.identity, whole.key, left_out, prevalence)
        identify(key, replace=True)
        fitted = fit_site(workspace, cohort, opened, prevalence)
        if check:
            check()
        result = _register(workspace, cohort, opened, parent, fitted, prevalence, key)
    return result | {"left_out": list(left_out)}


def folder_of(data: str, *, is_local: bool) -> str:
    """The name of a cohort's folder, which is the site's unless another is given."""
    path = PurePosixPath(data.replace("\\", "/"))
    is_file = Path(data).is_file() if is_local else bool(path.suffix)
    return (path.parent if is_file else path).name


def _register(
    workspace: Workspace,
    cohort: Cohort,
    opened: OpenedModel,
    parent: Parent,
    fitted: Fitted,
    prevalence: Prevalence,
    key: str,
) -> dict[str, Any]:
    package, final, folds = opened.package, fitted.final, fitted.folds
    scoring = scoring_of(cohort.study, cohort.classes)
    before, after = side_of([fitted.before], cohort), side_of(folds, cohort)
    lineage = lineage_at(package.lineage, parent, cohort, final)
    found = {"format": FORMAT, "parent": parent.reference, "site": parent.site, "prevalence": prevalence}
    found |= {"simulated": lineage.simulated} | _findings(cohort, fitted, before, after, scoring)
    card = adapted_card(package.card, cohort, found)
    page_key = hash_of(key, templates_version())
    while (folder := workspace.fetch(KIND, page_key)) is None:
        with workspace.publish(KIND, page_key) as new:
            write_json(new / FILE, found)
            write_page(new, found, before, after)
    with registry(workspace) as client:
        claim(client, parent)
    with tracked(workspace, cohort, "adapt", key) as run:
        summary, context = after.summary, after.context(package.context, scoring)
        run.set_tags(tags_for(parent))
        run.once("adapted", page_key, partial(run.log_summary, summary, folder))
        write = partial(
            write_adapted, cohort=cohort, final=final, lineage=lineage, context=context, card=card
        )
        tags = (
            tags_of(cohort, key, summary) | tags_for(parent) | {"simulated": str(lineage.simulated).lower()}
        )
        if lineage.forgotten:
            tags[forgotten.TAG] = forgotten.mark_of(inherited=True)
        version = store_version(run, workspace, cohort, final, folds, write, tags=tags, card=card, levels=())
        further = against_parent(before, after, cohort, parent)
        decision = apply_gate(run, workspace, version, cohort, final, summary, folds, further)
        name, number = version.name, int(version.version)
        model = {"name": name, "version": number, "promoted": is_champion(run.client, name, number)}
        if standing := standing_of(run.client, name, number):
            model["pending"] = standing.pending
    log_step("adapt", f"{name} version {number} is adapted from {parent.reference}")
    model |= {"reasons": list(decision.reasons), "comparison": decision.comparison}
    return {"model": model, "run_id": run.id, "report": str(folder / REPORT), **found}


def _findings(cohort: Cohort, fitted: Fitted, before: Side, after: Side, scoring: Scoring) -> dict[str, Any]:
    table, calibration, adjustment = after.recordings, fitted.final.info.calibration, fitted.adjustment
    notices = (*cohort.notices, *fitted.notices, *(after.summary.notices if after.summary else [NO_LABELS]))
    old, new = ((one.info.study.target, one.info.calibration) for one in (fitted.before, fitted.final))
    return {
        "target": scoring.facts.model_dump(mode="json"),
        "classes": list(cohort.classes),
        "counts": {
            "recordings": len(table),
            "subjects": table["subject"].nunique(),
            "labelled": after.labelled,
        },
        "equipment": adjustment
        and adjustment.transform.model_dump(mode="json") | {"text": adjustment.transform.prose()},
        "accustomed": fitted.accustomed,
        "recalibrated": old != new,
        "calibration": calibration and calibration.model_dump(mode="json"),
        "answer_level": after.summary and after.summary.answer_level,
        "before": before.to_json(scoring),
        "after": after.to_json(scoring),
        "changed_answers": int(scoring.differ(before.recordings, table).sum()),
        "warnings": [asdict(notice) for notice in notices],
    }
