"""Model versions in the MLflow registry."""

import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from neurofold.data.cohort import Cohort
from neurofold.evaluation.summary import Summary
from neurofold.registry.held_out import TAG, HeldOut
from neurofold.registry.package import CARD, DATA, Package, write_package
from neurofold.registry.references import CHALLENGER as CHALLENGER
from neurofold.registry.references import CHAMPION, Reference, require_known, require_ours
from neurofold.registry.store import allowing, exclusive
from neurofold.registry.tracking import Run, provenance
from neurofold.storage.workspace import Workspace
from neurofold.training.outcome import Outcome

MAX_DESCRIPTION = 5000
"""What MLflow's database holds."""
REST = "\n`neurofold card` prints the whole model card."


def model_names(client: Any) -> list[str]:
    """The registered models."""
    return sorted(m.name for m in pages(client.search_registered_models) if not m.name.endswith(" lock"))


def versions_of(client: Any, name: str) -> list[Any]:
    """A model's versions, oldest first."""
    require_known(name, model_names(client))
    found = (
        pages(lambda **page: client.search_model_versions(f"name = '{name}'", **page))
        if "'" not in name
        else []
    )
    return sorted(found, key=lambda version: int(version.version))


def pages(search: Any) -> list[Any]:
    """All results of one of the client's searches."""
    found = list(page := search())
    while page.token:
        found += (page := search(page_token=page.token))
    return found


def aliased(client: Any, name: str, alias: str) -> Any | None:
    """The version that holds an alias now, whoever set it."""
    with allowing("RESOURCE_DOES_NOT_EXIST"):
        if number := client.get_registered_model(name).aliases.get(alias):
            return client.get_model_version(name, str(number))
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


def version_of(client: Any, cohort: Cohort) -> Any | None:
    """The version that this very data, study and code made, if there is one."""
    found = client.search_model_versions(f"name = '{cohort.study.name}' and tags.key = '{cohort.key}'")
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
    """The version of a run's final model, created unless it exists."""
    client, name = run.client, cohort.study.name
    if version := version_of(client, cohort):
        return version
    # A place of its own, so that no other attempt writes over the files of a version in use.
    place = f"model-{uuid.uuid4().hex[:8]}"
    with workspace.scratch() as scratch:
        client.log_artifacts(run.id, str(write_package(scratch, cohort, final, summary, card)), place)
        scores = {TAG: f"held-out-{place}"} if folds else {}
        if scores:
            (folder := scratch / TAG).mkdir()
            HeldOut.of(cohort, folds, list(summary.levels)).write(folder, cohort.members)
            client.log_artifacts(run.id, str(folder), scores[TAG])
    metrics = summary.metrics[summary.level]
    tags = (
        provenance(cohort)
        | scores
        | {
            "key": cohort.key,
            "level": summary.level,
            "metric": summary.target.metrics[0],
            "classes": ", ".join(cohort.classes)[:5000],
        }
    )
    tags |= {
        metric: f"{metrics[metric]:.4f}" for metric in summary.target.metrics if metrics[metric] is not None
    }
    description = card
    if len(card) > MAX_DESCRIPTION:
        description = card[: MAX_DESCRIPTION - len(REST)].rpartition("\n## ")[0] + REST
    with exclusive(client, name):
        with allowing("RESOURCE_ALREADY_EXISTS"):
            client.create_registered_model(name)
        source = f"{client.get_run(run.id).info.artifact_uri}/{place}"
        return version_of(client, cohort) or client.create_model_version(
            name, source, run.id, tags, description=description.strip()
        )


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
    place = f"{version.source.rpartition('/')[2]}/{DATA}"
    return Path(client.download_artifacts(version.run_id, place, str(folder)))


@contextmanager
def _files(client: Any, version: Any) -> Iterator[Path]:
    with TemporaryDirectory(prefix="neurofold-") as folder:
        yield fetch_files(client, version, Path(folder))
