"""What `forget` must tell its user: whom else an id may mean, and what it cannot reach."""

from collections.abc import Iterable
from dataclasses import dataclass

from neurofold._internal.text import first_few
from neurofold.errors import Notice
from neurofold.steps.forgetting.subject import Subject

SEVERAL = "several-cohorts"


@dataclass(frozen=True)
class OutOfReach:
    """Something that may still hold them, and what to do about it."""

    what: str
    advice: str


ALWAYS = (
    OutOfReach("exports", "Files of `neurofold export` have the old weights and no mark. Replace them."),
    OutOfReach(
        "backups", "Backups and copies of the workspace, MLflow and the log. After a restore, forget again."
    ),
    OutOfReach(
        "DVC",
        "The DVC remote and every DVC cache keep earlier revisions of the data, until `dvc gc --cloud`.",
    ),
    OutOfReach("Git", "Git's history keeps earlier manifests, readers' decisions and results."),
    OutOfReach("Kubeflow", "Kubeflow's store keeps its runs' reports, pages and logs for 90 days."),
    OutOfReach("PostgreSQL", "A tracking server's database keeps edited rows on disk until VACUUM FULL."),
    OutOfReach(
        "S3", "A bucket with versioning keeps deleted objects, and other machines keep their caches of it."
    ),
    OutOfReach(
        "disks", "Ray's logs, what killed commands left in the temporary folder, and a disk's free blocks."
    ),
)


def own_files(subject: Subject, foreign: Iterable[str]) -> list[OutOfReach]:
    """The user's own, which neurofold never changes."""
    files = {row.location for row in subject.recordings if row.location} | set(foreign)
    shown = first_few(sorted(files or {row.name for row in subject.recordings if row.name}))
    manifests = first_few(sorted({row.cohort for row in subject.recordings if "/" in row.cohort}))
    return [
        OutOfReach(
            "recordings", f"Your own recordings, and their sidecars and tables of events. {shown}".strip()
        ),
        OutOfReach(
            "manifest",
            "Your manifest, and the table of readers' decisions beside it. While they list "
            f"the subject, the next run brings them back. {manifests}".strip(),
        ),
    ]


def doubts(subject: Subject) -> list[Notice]:
    """Warnings if the id may be that of several people, or the person may have several ids."""
    notices = []
    if len(groups := subject.cohorts) > 1:
        shown = "; ".join(" and ".join(group) for group in groups)
        message = f"{len(groups)} unrelated cohorts use this id, perhaps for different people: {shown}."
        notices.append(Notice(SEVERAL, message))
    if ids := sorted({row.subject for row in subject.others if row.content_hash in subject.contents}):
        message = f"Their files were also listed as {first_few(ids)}. If that is them, forget that id too."
        notices.append(Notice("other-ids", message))
    return notices
