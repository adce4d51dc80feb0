"""Batch scoring: a folder of recordings in, a table on S3 out."""

import shutil
from pathlib import Path

import pandas as pd

from neurofold._internal.hashing import hash_of
from neurofold._internal.progress import log_step
from neurofold.cluster.checkout import check_out
from neurofold.cluster.mirror import Mirror
from neurofold.cluster.plan import fetch_data, require_s3
from neurofold.errors import InputError
from neurofold.steps.predict import Predictions, predict
from neurofold.storage.access import bucket, without_credentials
from neurofold.storage.tables import write_table
from neurofold.storage.workspace import Workspace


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


def score(
    model: str, data: str, repository: str, revision: str, out: str, workspace: Workspace, copy_to: str
) -> Predictions:
    """Write predictions.csv and the model's own outputs under `out`. A refused recording gets a row too."""
    if not out.startswith("s3://"):
        raise InputError(out, "is not an s3:// prefix", "Give one as `out`, or leave it empty.")
    data, mirror, commit = reachable(data, repository, revision, workspace)
    with workspace.scratch() as folder:
        result = predict(model, [data], workspace, folder)
        if mirror:
            mirror.check()
        refused = [each.error for each in result.diagnoses if each.error]
        if len(refused) == len(result.diagnoses):
            raise InputError.listing(data, refused, "No recording could be scored.")
        write_table(_table(result).assign(data_revision=commit), folder / "predictions.csv")
        shutil.copyfile(folder / "predictions.csv", copy_to)
        with bucket(out) as s3:
            for file in filter(Path.is_file, folder.rglob("*")):
                s3.put_file(str(file), f"{out}/{file.relative_to(folder).as_posix()}")
    log_step("score", f"{len(result.diagnoses) - len(refused)} scored and {len(refused)} refused, in {out}")
    return result


def _table(result: Predictions) -> pd.DataFrame:
    rows = [
        {
            "recording": each.entry.name,
            "subject": each.entry.subject,
            "label": each.label,
            "answer": each.answer,
            **{f"p_{name}": value for name, value in each.probabilities.items()},
            **each.values,
            "warnings": " ".join(notice.message for notice in each.notices),
            "error": each.to_json().get("error"),
            "model": f"{result.name}/{result.version}",
        }
        for each in result.diagnoses
    ]
    widest = max(rows, key=len)  # a refused recording has no probabilities
    return pd.DataFrame(rows, columns=list(widest))
