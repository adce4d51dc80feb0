"""Step 2: a shard and stored features for every recording that has none yet, and the fold plan."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from neurofold._internal.progress import bar, log_step
from neurofold.compute.parallel import parallel_map
from neurofold.data.cohort import Cohort, Member
from neurofold.data.folds.plan import FoldPlan, plan_folds
from neurofold.data.preprocessing.examples import sources_of
from neurofold.data.preprocessing.shards import ShardSummary, find_shard
from neurofold.data.preprocessing.stored_features import has_features, prepare_recording
from neurofold.errors import InputError, Notice
from neurofold.steps.validate import validate
from neurofold.storage.access import at_once
from neurofold.storage.usage import identify, recorded
from neurofold.storage.workspace import Workspace
from neurofold.study.schema import Study

KIND = "plans"


@dataclass(frozen=True)
class Prepared:
    """The result of preprocess. `summaries` describes each recording's shard."""

    cohort: Cohort
    plan: FoldPlan
    summaries: dict[str, ShardSummary]
    processed: int

    def to_json(self) -> dict[str, Any]:
        """What `preprocess --json` prints."""
        return {
            "recordings": len(self.summaries),
            "processed": self.processed,
            "segments": sum(summary.segments for summary in self.summaries.values()),
            "dropped": sum(summary.dropped for summary in self.summaries.values()),
            "folds": [
                {
                    "name": fold.name,
                    "test_subjects": fold.test_subjects,
                    "train_subjects": fold.train_subjects,
                    "spared_subjects": list(fold.spared),
                }
                for fold in self.plan.folds
            ],
        }


@recorded("preprocess")
def preprocess(study: Study, workspace: Workspace, cohort: Cohort | None = None) -> Prepared:
    """Bring the shards up to date. Validates first, unless given that step's result."""
    cohort = cohort or validate(study, workspace)
    identify(cohort.key)
    study = cohort.study
    found = list(at_once(partial(_ready, workspace, study), cohort.members, remote=workspace.remote))
    pending = [member for member, summary in zip(cohort.members, found, strict=True) if summary is None]
    with bar("preprocess", len(pending)) as advance:
        parallel_map(partial(prepare_recording, workspace, study), pending, study.compute, advance)
    made = {one.recording: one.shard.summary() for one in sources_of(workspace, study, pending)}
    summaries = {m.name: summary or made[m.name] for m, summary in zip(cohort.members, found, strict=True)}
    shapes = {summary.example: name for name, summary in summaries.items() if summary.segments}
    if len(shapes) > 1:
        cause = "the recordings give examples of different shapes: " + "; ".join(
            f"{n}: {s}" for s, n in shapes.items()
        )
        raise InputError("preprocessing.channels", cause, "List the channels to use.")
    reductions = {s.montage.reduction: name for name, s in summaries.items() if s.segments}
    if len(reductions) > 1:
        cause = f"{' and '.join(reductions.values())} place channels of the same names differently"
        raise InputError(cohort.source, cause, "Declare their types in preprocessing.channel_types.")
    empty = [name for name, summary in summaries.items() if not summary.segments]
    if len(empty) == len(summaries):
        raise InputError(
            cohort.source, "no recording has a usable segment", "Check preprocessing.max_loss and window_s."
        )
    if empty:
        message = f"{len(empty)} recordings, such as {empty[0]}, lost too much signal to give any segment."
        cohort = replace(cohort, notices=(*cohort.notices, Notice("no-segments", message)))
    table = cohort.table()
    plan = plan_folds(study, table[~table["recording"].isin(empty)], cohort.classes)
    if workspace.fetch(KIND, cohort.key) is None:
        with workspace.publish(KIND, cohort.key) as folder:
            (folder / "folds.json").write_text(plan.model_dump_json(indent=1), encoding="utf-8")
    prepared = Prepared(cohort, plan, summaries, len(pending))
    counts = prepared.to_json()
    reused = len(summaries) - len(pending)
    log_step(
        "preprocess",
        f"{counts['segments']} segments, {counts['dropped']} dropped ({len(pending)} recordings "
        f"processed, {reused} reused)",
    )
    return prepared


def _ready(workspace: Workspace, study: Study, member: Member) -> ShardSummary | None:
    shard = find_shard(workspace, study, member, arrays=False)
    return shard.summary() if shard and has_features(workspace, study, member) else None
