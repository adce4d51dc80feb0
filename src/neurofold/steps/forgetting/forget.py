"""`forget`: list all that holds a subject, and remove it."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from neurofold._internal.text import first_few
from neurofold.data.manifests.layouts.marked import subject_key
from neurofold.errors import InputError, NeurofoldError, Notice
from neurofold.registry.deidentify import patient_rows
from neurofold.registry.embedded import DATABASE, rewrite
from neurofold.registry.files import DATA
from neurofold.registry.store import SQLITE, is_embedded, registry
from neurofold.registry.versions import holder, place_of
from neurofold.steps.forgetting.answers import Predictions, in_log
from neurofold.steps.forgetting.limits import ALWAYS, SEVERAL, OutOfReach, doubts, own_files
from neurofold.steps.forgetting.outputs import WORKSPACE, Outputs
from neurofold.steps.forgetting.removal import EDIT, Removal
from neurofold.steps.forgetting.runs import MLFLOW, Runs, text_without
from neurofold.steps.forgetting.subject import Subject
from neurofold.storage import roster
from neurofold.storage.active_processes import others, present
from neurofold.storage.answer_log import AnswerLog
from neurofold.storage.usage import CLEAN
from neurofold.storage.workspace import Workspace
from neurofold.training.model_info import INFO

ALL = "all"


@dataclass(frozen=True)
class Request:
    """Whom to forget, and where beside the workspace and MLflow."""

    subject: str
    logs: Sequence[str] = ()
    predictions: Sequence[str] = ()
    cases: Sequence[str] = ()
    cohort: str | None = None
    """If unrelated cohorts use the id: the one that is meant, or `all`."""


@dataclass(frozen=True)
class Forgetting:
    """The result of forget: what was, or would be, done."""

    subject: Subject
    dry_run: bool
    removals: list[Removal]
    marked: list[str]
    champions: list[str]
    out_of_reach: list[OutOfReach]
    notices: list[Notice]

    def counts(self) -> list[tuple[str, str, str, int]]:
        """By store, kind and action."""
        counted = Counter((one.store, one.kind, one.action) for one in self.removals)
        return [(*key, count) for key, count in sorted(counted.items())]

    def to_json(self) -> dict[str, Any]:
        """What `forget --json` prints."""
        return {
            "subject": self.subject.id,
            "dry_run": self.dry_run,
            "recordings": sorted({row.name for row in self.subject.recordings} - {""}),
            "cohorts": self.subject.cohorts,
            "found": [one.to_json() for one in self.removals],
            "marked": self.marked,
            "champions": self.champions,
            "out_of_reach": list(map(asdict, self.out_of_reach)),
            "warnings": list(map(asdict, self.notices)),
        }


def forget(request: Request, workspace: Workspace, *, dry_run: bool = True) -> Forgetting:
    """It refuses while a run is under way, and a run that starts meanwhile waits."""
    if not request.subject.strip():
        raise InputError("SUBJECT", "is empty", "Give the subject's id, as the manifest has it.")
    exists = workspace.remote or workspace.local.is_dir()
    if not exists and is_embedded() and not (request.logs or request.predictions):
        raise InputError(
            workspace.location, "is no workspace", "Give the --workspace that holds the subject."
        )
    with ExitStack() as stack:
        if exists and not dry_run:
            sign = stack.enter_context(present(workspace, CLEAN, "forget"))
            if under_way := others(workspace, sign, tidy=True):
                raise NeurofoldError(
                    f"Nothing is removed while work is under way: {', '.join(under_way)}. Try again later."
                )
        has_store = not is_embedded() or workspace.remote or (workspace.local / DATABASE).exists()
        runs = Runs(stack.enter_context(registry(workspace))) if has_store else None
        found = _found(request, workspace, runs, dry_run)
        if dry_run:
            return found
        for notice in found.notices:
            if notice.code == SEVERAL and request.cohort != ALL:
                remedy = f"Say which is meant with --cohort NAME, or give --cohort {ALL}."
                raise InputError(request.subject, notice.message, remedy)
        if exists and found.subject.recordings:
            # What tells whose a file is will go, so a call that is cut short leaves it here for the next.
            roster.write_roster(workspace, found.subject.recordings)
            workspace.sweep()
        for removal in found.removals:
            removal.apply()
    return found


def _found(request: Request, workspace: Workspace, runs: Runs | None, dry_run: bool) -> Forgetting:
    outputs = Outputs(workspace)
    given = map(Predictions, [*request.predictions, *outputs.predictions()])
    folders = list({folder.place: folder for folder in given}.values())
    known = [
        *outputs.listed(),
        *(row for one in folders for row in one.listed()),
        *(runs.listed() if runs else ()),
    ]
    subject = Subject.among(known, request.subject.strip(), request.cases)
    if request.cohort not in (None, ALL) and subject.cohorts:
        subject = subject.only_in(str(request.cohort))
        if runs:
            runs.leave_out_namesakes(subject)
    trained = runs.trained_on(subject) if runs else []
    removals = [one for log in request.logs for one in in_log(AnswerLog(log), subject)]
    limits = [*own_files(subject, outputs.foreign(subject)), *_elsewhere(request, workspace), *ALWAYS]
    if subject.recordings or trained or removals:
        # The log's own lines go last, as they may be all that shows the id to be somebody's.
        answers, removals = removals, [one for folder in folders for one in folder.removals(subject)]
        if runs:
            removals += [*runs.removals(subject, trained), *_database(runs, subject)]
            limits = [*_in_mlflow(runs, subject, trained), *limits]
        removals += [*outputs.removals(subject), *outputs.logs(subject), *answers]
    elif subject.names and any(letter.isdigit() for letter in subject.id):
        removals += outputs.logs(subject)  # A file that was only predicted, or refused, may be named there.
    if not removals and not subject.recordings:
        raise _unknown(subject, workspace)
    if subject.recordings and (workspace.remote or workspace.local.is_dir()):
        edit = partial(roster.merge_rosters, workspace, subject.recordings)
        removals.append(Removal(WORKSPACE, roster.FOLDER, roster.FOLDER, EDIT, edit))
    champions = [v for v in trained if runs and holder(runs.client, v.name) == str(v.version)]
    marked, champions = ([f"{v.name}/{v.version}" for v in some] for some in (trained, champions))
    return Forgetting(subject, dry_run, removals, marked, champions, limits, doubts(subject))


def _unknown(subject: Subject, workspace: Workspace) -> InputError:
    """It suggests only another spelling of the same id: a near one is another person."""
    key = subject_key(subject.id)
    alike = sorted({row.subject for row in subject.others if subject_key(row.subject) == key})
    cause = f"is no subject that {workspace.location} or its MLflow knows, or was forgotten already"
    remedy = f"Give the id exactly as the manifest has it{f', as in {first_few(alike)}' if alike else ''}."
    return InputError(subject.id, cause, f"{remedy} For answers, add --log or --predictions.")


def _database(runs: Runs, subject: Subject) -> Iterator[Removal]:
    if (uri := runs.client.tracking_uri).startswith(SQLITE):
        database = Path(uri.removeprefix(SQLITE)).absolute()
        edit = partial(rewrite, database, partial(text_without, subject=subject))
        yield Removal(MLFLOW, "database", str(database), EDIT, edit)


def _in_mlflow(runs: Runs, subject: Subject, trained: list[Any]) -> Iterator[OutOfReach]:
    if trained:
        advice = "The marked versions' weights, calibration and summaries were fitted with them. Retrain."
        yield OutOfReach("weights", advice)
    for version in trained:
        place = place_of(runs.client, version)
        with TemporaryDirectory(prefix="neurofold-") as folder:
            Path(folder, INFO).write_bytes(runs.files[version.run_id].read(f"{place}/{DATA}/{INFO}"))
            for rows in patient_rows(Path(folder)):
                advice = (
                    f"{version.name}/{version.version} {rows.reveals}. Once it is replaced, "
                    f"delete it, and the folder {place} among the files of run {version.run_id}."
                )
                yield OutOfReach("training examples", advice)
    fixed, names = runs.unchangeable(subject)
    if fixed and not runs.client.tracking_uri.startswith(SQLITE):
        advice = f"A server changes none. Delete these runs, and run `mlflow gc`: {', '.join(fixed)}"
        yield OutOfReach("parameters", advice)
    if names:
        yield OutOfReach("names", f"Studies and models that are named after them: {first_few(names)}")


def _elsewhere(request: Request, workspace: Workspace) -> Iterator[OutOfReach]:
    if request.logs:
        advice = "Those logged without a `case` name nobody, and stay. Give another pseudonym with --case."
        yield OutOfReach("answers", advice)
    else:
        yield OutOfReach("answers", "A server's log of answers, unless you give --log.")
    if not request.predictions:
        yield OutOfReach("predictions", "The folders that `predict` wrote, unless you give --predictions.")
    if not is_embedded() and (workspace.local / DATABASE).exists():
        yield OutOfReach(
            "MLflow", f"The workspace's own {DATABASE}. Forget again without MLFLOW_TRACKING_URI."
        )
