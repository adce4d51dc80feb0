"""Batch scoring: a folder of recordings in, a table on S3 out."""

import fnmatch
import uuid
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from neurofold._internal.hashing import hash_of
from neurofold._internal.progress import log_step
from neurofold.cluster.checkout import check_out
from neurofold.cluster.mirror import Mirror
from neurofold.cluster.plan import fetch_data, require_s3
from neurofold.errors import InputError
from neurofold.prediction.diagnose import Diagnosis
from neurofold.prediction.logged import CASE, logged
from neurofold.report.outputs.answer_table import add_answers, answer_table
from neurofold.report.outputs.file_names import ANSWERS, OWNERS, ROWS, STEM
from neurofold.steps.predict import Predictions, predict
from neurofold.storage.access import bucket, without_credentials
from neurofold.storage.answer_log import AnswerLog
from neurofold.storage.tables import write_table
from neurofold.storage.workspace import Workspace
from neurofold.study.load import parse_overrides


def reachable(
    data: str, repository: str, revision: str, workspace: Workspace
) -> tuple[str, Mirror | None, str | None]:
    """The data's address on S3, and if it comes from a repository its mirror and commit."""
    mirror, commit = None, None
    if repository:
        with check_out(repository, revision) as checkout:
            owner = f"_scoring/{hash_of(without_credentials(repository), revision)}"
            (data, mirror), commit = fetch_data(checkout, data, workspace, owner), checkout.commit
    require_s3(data)
    return data, mirror, commit


def other_cohort(
    data: str, repository: str, revision: str, overrides: Sequence[str], workspace: Workspace
) -> tuple[str, dict[str, Any], Callable[[], None] | None]:
    """For a finished model: the cohort's address, the keys to change, and the check that it did not move."""
    data, mirror, commit = reachable(data, repository, revision or "HEAD", workspace)
    source = {"data.repository": without_credentials(repository) or None, "data.revision": commit}
    changes = {"compute.backend": "inline", **source, **dict(parse_overrides(overrides))}
    return data, changes, mirror.check if mirror else None


def score(
    model: str,
    data: str,
    repository: str,
    revision: str,
    out: str,
    workspace: Workspace,
    copy_to: str,
    log: str = "",
) -> Predictions:
    """Write predictions.csv and the model's own outputs under `out`. A refused recording gets a row too.

    Only files that have no saved answer under `out` are scored. All answers are added to the log at `log`,
    if that is given.
    """
    if not out.startswith("s3://"):
        raise InputError(out, "is not an s3:// prefix", "Give one as `out`, or leave it empty.")
    if log and not log.startswith("s3://"):
        raise InputError(log, "is not an s3:// prefix", "Give the server's as `log`, or leave it empty.")
    if log:
        AnswerLog(log).check()
    data, mirror, commit = reachable(data, repository, revision, workspace)
    with workspace.scratch() as folder:
        _stand_in(out, folder)
        result = predict(model, [data], workspace, folder, table=False, saved_in=f"{out}/{ANSWERS}")
        if mirror:
            mirror.check()
        refused = [each.error for each in result.diagnoses if each.error]
        if len(refused) == len(result.diagnoses):
            raise InputError.listing(data, refused, "No recording could be scored.")
        ids = [_id_of(each, result.model) for each in result.diagnoses]
        cases = [each.entry.columns.get(CASE) for each in result.diagnoses]
        table = answer_table(result.diagnoses, result.model).assign(data_revision=commit, id=ids, case=cases)
        result = replace(result, table=add_answers(table, folder, result.diagnoses))
        write_table(table, Path(copy_to))
        with bucket(out) as s3:
            for file in (one for one in sorted(folder.rglob("*")) if one.is_file() and one.stat().st_size):
                s3.put_file(str(file), f"{out}/{file.relative_to(folder).as_posix()}")
    if log:
        pairs = zip(result.diagnoses, ids, strict=True)
        AnswerLog(log).write(
            logged(each, answer_id, result.name, result.version) for each, answer_id in pairs
        )
    log_step("score", f"{len(result.diagnoses) - len(refused)} scored and {len(refused)} refused, in {out}")
    return result


def _id_of(diagnosis: Diagnosis, model: str) -> str:
    """The same whenever a version scores this file, so a retry or a schedule counts no answer twice."""
    entry = diagnosis.entry
    source = hash_of(model, diagnosis.full_path, diagnosis.signal, entry.columns.get(CASE), repr(entry.hints))
    if diagnosis.covariates:
        source = hash_of(source, diagnosis.covariates)
    return str(uuid.uuid5(uuid.NAMESPACE_OID, source))


def _stand_in(out: str, folder: Path) -> None:
    """Make the folder look like the prefix, so that earlier results stay. Most files need only exist."""
    (folder / ROWS).mkdir(parents=True)
    with bucket(out) as s3:
        names = [key.rpartition("/")[2] for key in s3.find(out, maxdepth=1)]
        for name in filter(None, names):
            (folder / name).touch()
        rows = [f"{ROWS}/{key.rpartition('/')[2]}" for key in s3.find(f"{out}/{ROWS}")]
        for name in [OWNERS, *rows, *fnmatch.filter(names, f"{STEM}*.csv")]:
            with suppress(FileNotFoundError):
                (folder / name).write_bytes(s3.cat_file(f"{out}/{name}"))
