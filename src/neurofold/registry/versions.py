"""Model versions in the MLflow registry."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from neurofold._internal.hashing import checksum, hash_of
from neurofold._internal.progress import log_step
from neurofold.data.cohort import Cohort
from neurofold.errors import InputError
from neurofold.evaluation.summary import ANSWERS, WHICH_TO_QUOTE, Summary
from neurofold.registry.files import CARD, DATA, is_intact, verify
from neurofold.registry.held_out import TAG, HeldOut
from neurofold.registry.lineage import snapshot
from neurofold.registry.lineage.origin import origin
from neurofold.registry.package import Package, write_package
from neurofold.registry.references import CHALLENGER as CHALLENGER
from neurofold.registry.references import CHAMPION, Reference, require_known, require_ours
from neurofold.registry.store import allowing, download_artifacts, exclusive, pages
from neurofold.registry.tracking import Run, provenance
from neurofold.storage.workspace import Workspace
from neurofold.training.model_info import WEIGHTS
from neurofold.training.outcome import Outcome

MAX_DESCRIPTION = 5000
"""What MLflow's database holds."""
REST = "\n`neurofold card` prints the whole model card."


def model_names(client: Any) -> list[str]:
    """The registered models."""
    return sorted(m.name for m in pages(client.search_registered_models) if not m.name.endswith(" lock"))


def versions_of(client: Any, name: str) -> list[Any]:
    """A model's versions, oldest first."""
    # No study's name has these, and a filter cannot quote them.
    found = [] if "'" in name or "\\" in name else pages(client.search_model_versions, f"name = '{name}'")
    if not found:
        require_known(name, model_names(client))
    return sorted(found, key=lambda version: int(version.version))


def versions_if_any(client: Any, name: str) -> list[Any]:
    """Those of a model that may not exist yet."""
    return versions_of(client, name) if name in model_names(client) else []


def holder(client: Any, name: str, alias: str = CHAMPION) -> str | None:
    """The number of the version that has an alias now."""
    number = client.get_registered_model(name).aliases.get(alias)
    return None if number is None else str(number)


def aliased(client: Any, name: str, alias: str) -> Any | None:
    """The version that holds an alias now, whoever set it."""
    with allowing("RESOURCE_DOES_NOT_EXIST"):
        if number := holder(client, name, alias):
            return client.get_model_version(name, number)
    return None


def is_champion(client: Any, name: str, number: int) -> bool:
    """Whether this version holds that alias now."""
    champion = aliased(client, name, CHAMPION)
    return champion is not None and int(champion.version) == number


def find_version(client: Any, reference: str) -> Any:
    """The version of NAME (its champion), NAME@ALIAS or NAME/VERSION."""
    wanted = Reference.parse(reference)
    versions = {str(version.version): version for version in versions_of(client, wanted.name)}
    found = versions.get(wanted.number) if wanted.number else aliased(client, wanted.name, wanted.alias)
    if found is None:
        raise wanted.absent(list(versions))
    return found


def version_of(client: Any, cohort: Cohort, key: str | None = None) -> Any | None:
    """The version that this very data, study and code made, if there is one. `key` replaces the cohort's."""
    key = key or cohort.key
    found = pages(client.search_model_versions, f"name = '{cohort.study.name}' and tags.key = '{key}'")
    return client.get_model_version(found[0].name, found[0].version) if found else None


def ensure_version(
    run: Run,
    workspace: Workspace,
    cohort: Cohort,
    final: Outcome,
    summary: Summary,
    card: str,
    folds: Sequence[Outcome] = (),
) -> Any:
    """The version of a run's final model: created unless it exists, and repaired if its files are damaged."""
    write = partial(write_package, cohort=cohort, final=final, summary=summary, card=card)
    tags, levels = tags_of(cohort, cohort.key, summary), list(summary.levels)
    return store_version(run, workspace, cohort, final, folds, write, tags=tags, card=card, levels=levels)


def store_version(
    run: Run,
    workspace: Workspace,
    cohort: Cohort,
    final: Outcome,
    folds: Sequence[Outcome],
    write: Callable[[Path], Path],
    *,
    tags: dict[str, str],
    card: str,
    levels: Sequence[str],
) -> Any:
    """The same for any model that `write` packs within a scratch folder. The tag `key` finds it again."""
    client, name, key, tags = run.client, cohort.study.name, tags["key"], dict(tags)
    version = version_of(client, cohort, key)
    if version and has_intact_files(client, version):
        return version
    # The same model always has the same place, so it covers what a killed attempt left there.
    place = f"model-{hash_of(key, checksum(final.folder / WEIGHTS))[:8]}"
    if version and place != place_of(client, version):
        cause = "its files fail their checksums, and the fold that it was made from is gone"
        remedy = "Restore it from a backup, or delete the version in `neurofold ui` and run again."
        raise InputError(f"{name}/{version.version}", cause, remedy)
    with workspace.scratch() as scratch:
        uploads = {place: write(scratch)}
        tags[snapshot.TAG] = f"snapshot-{place}"
        uploads[tags[snapshot.TAG]] = snapshot.write_snapshot(
            scratch / snapshot.TAG, cohort, final.fold, [outcome.fold for outcome in folds]
        )
        if folds:
            tags[TAG] = f"held-out-{place}"
            uploads[tags[TAG]] = scratch / TAG
            (scratch / TAG).mkdir()
            HeldOut.of(cohort, folds, levels).write(scratch / TAG, cohort.members)
        with exclusive(client, name):
            version = version_of(client, cohort, key)
            if version and has_intact_files(client, version):  # Another run was quicker.
                return version
            for artifact, folder in uploads.items():
                client.log_artifacts(version.run_id if version else run.id, str(folder), artifact)
            if version:
                log_step("register", f"{name}/{version.version} failed its checksums, and was repaired")
                return version
            with allowing("RESOURCE_ALREADY_EXISTS"):
                client.create_registered_model(name)
            source = f"{client.get_run(run.id).info.artifact_uri}/{place}"
            return client.create_model_version(name, source, run.id, tags, description=_description(card))


def tags_of(cohort: Cohort, key: str, summary: Summary | None) -> dict[str, str]:
    """A new version's: what made it, and its held-out figures if it has any."""
    tags = provenance(cohort) | origin(cohort) | {"key": key, "classes": ", ".join(cohort.classes)[:5000]}
    if summary is None:
        return tags
    metrics = summary.metrics[summary.level]
    tags |= {"level": summary.level, "metric": summary.target.metrics[0]}
    for metric in summary.target.metrics:
        if metrics[metric] is not None:
            tags[metric] = f"{metrics[metric]:.4f}"
    if given := summary.answers.get(summary.answer_level):
        tags |= {"answer_level": summary.answer_level, "figures": WHICH_TO_QUOTE}
        tags |= {f"{ANSWERS}.{name}": f"{v:.4f}" for name, v in given.metrics.items() if v is not None}
    return tags


def _description(card: str) -> str:
    if len(card) > MAX_DESCRIPTION:
        card = card[: MAX_DESCRIPTION - len(REST)].rpartition("\n## ")[0] + REST
    return card.strip()


def place_of(client: Any, version: Any) -> str:
    """The folder of a version among its run's artifacts. A copy's `source` names only the original."""
    return client.get_model_version_download_uri(version.name, version.version).rpartition("/")[2]


def has_intact_files(client: Any, version: Any) -> bool:
    """Whether a version of this release still has all its files, as they were registered."""
    if not client.list_artifacts(version.run_id, f"{place_of(client, version)}/{DATA}"):
        return False
    with TemporaryDirectory(prefix="neurofold-") as folder:
        return is_intact(fetch_files(client, version, Path(folder)))


def download(client: Any, version: Any) -> Package:
    """Load a version with the installed code. The source that it carries for MLflow is not fetched."""
    with _files(client, version) as folder:
        return Package.load(folder)


def card_of(client: Any, version: Any) -> str:
    """A version's model card."""
    with _files(client, version) as folder:
        return (folder / CARD).read_text(encoding="utf-8")


def fetch_files(client: Any, version: Any, folder: Path) -> Path:
    """Download our files of a version to a place within this folder."""
    require_ours(version.name, version.version, version.tags)
    return download_artifacts(client, version.run_id, f"{place_of(client, version)}/{DATA}", folder)


@contextmanager
def _files(client: Any, version: Any) -> Iterator[Path]:
    with TemporaryDirectory(prefix="neurofold-") as scratch:
        folder = fetch_files(client, version, Path(scratch))
        verify(folder, f"{version.name}/{version.version}")
        yield folder
