"""What a pipeline run works on, settled once by its first task. Later tasks get only the plan's key."""

import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import chdir, contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path, PurePosixPath

from neurofold._internal.hashing import code_version, hash_of
from neurofold.cluster.checkout import Checkout, check_out
from neurofold.cluster.mirror import Mirror, mirror
from neurofold.errors import InputError, NeurofoldError
from neurofold.storage.access import without_credentials
from neurofold.storage.workspace import Workspace, read_json, write_json
from neurofold.study.load import changed, load_study, parse_overrides, parse_study, preset_names
from neurofold.study.schema import Study

KIND = "plans"
FORMAT = 1
COLUMN_KEYS = {"target": "target.column", "event": "target.event"}


@dataclass(frozen=True)
class RunPlan:
    """A study whose data is on S3, and the mirror it is in if it came from DVC."""

    study: Study
    mirror: Mirror | None = None

    def save(self, workspace: Workspace) -> str:
        facts = {"format": FORMAT, "code": code_version(), "mirror": self.mirror and asdict(self.mirror)}
        key = hash_of(self.study.to_yaml(), facts)
        with workspace.publish(KIND, key) as folder:
            (folder / "study.yaml").write_text(self.study.to_yaml(), encoding="utf-8")
            write_json(folder / "plan.json", facts)
        return key


@contextmanager
def follow(key: str, workspace: Workspace) -> Iterator[Study]:
    """A plan's study, with the assurance that neither code nor data has changed under it."""
    if not (folder := workspace.fetch(KIND, key)):
        raise NeurofoldError(f"{workspace.address(KIND, key)} is gone. Start a new run.")
    facts = read_json(folder / "plan.json")
    if facts["code"] != code_version():
        # Outputs are keyed by the code, so each side would silently redo the other's work.
        raise NeurofoldError(
            f"The run began with neurofold {facts['code']}, but this machine has {code_version()}. "
            "Give the pipelines and the Ray cluster images of the same build."
        )
    copy = facts["mirror"] and Mirror(**facts["mirror"])
    if copy:
        copy.check()
    yield parse_study((folder / "study.yaml").read_text(encoding="utf-8"))
    if copy:
        copy.check()


def run_parameters(
    reference: str, data: str, repository: str, revision: str, overrides: Sequence[str], **columns: str | None
) -> tuple[str, dict[str, object]]:
    """A study's name and the pipeline parameters for it. What can be checked before the run starts, is."""
    given, named = dict(parse_overrides(overrides)), _named(columns)
    # The repository's files are not at hand, so there the name comes from the arguments alone.
    name = str(given.get("name", " ".join(filter(None, [reference, data, named.get("target")]))))
    if reference in preset_names() or not repository:
        study = load_study(reference, data=data or None, overrides=overrides, **named)
        if not repository:
            require_s3(data or study.data.path)
            name = study.name
        if reference not in preset_names():  # the cluster cannot see this machine's files
            reference, overrides = study.to_yaml(), []
    where = {"data": data, "repository": repository, "revision": revision}
    return name, {"study": reference, **where, "overrides": list(overrides), **named}


def make_plan(
    reference: str,
    data: str,
    repository: str,
    revision: str,
    overrides: Sequence[str],
    workspace: Workspace,
    **columns: str | None,
) -> RunPlan:
    """`reference` is a preset, a study's YAML text, or a file in the repository.

    `columns` are `target` and `event`, as the flags of `run` give them.
    """
    if not repository:
        with tempfile.TemporaryDirectory() as empty, chdir(empty):
            study = _load(reference, data, overrides, _named(columns))
        require_s3(data or study.data.path)
        return RunPlan(study)
    with check_out(repository, revision) as checkout, chdir(checkout.root):
        # DVC, not Git, may hold the study. A preset's name depends on whether its data is a file.
        named = [reference] if not _is_text(reference) and reference not in preset_names() else []
        for file in (inside(checkout, path) for path in [*named, data] if path and "://" not in path):
            if not Path(file).exists() and checkout.is_file(file):
                checkout.download(file, Path(file))
        study = _load(reference, data, overrides, _named(columns))
        if not study.data.path or study.data.path.startswith("s3://"):
            require_s3(study.data.path)
            return RunPlan(study)
        # Each study has its own mirror, so that one schedule never moves the data under another.
        owner = f"{study.name}/{hash_of(without_credentials(repository), revision)}"
        path, copy = fetch_data(checkout, study.data.path, workspace, owner)
    source = {"data.repository": without_credentials(repository), "data.revision": checkout.commit}
    return RunPlan(changed(study, {"data.path": path, **source}), copy)


def fetch_data(checkout: Checkout, path: str, workspace: Workspace, owner: str) -> tuple[str, Mirror]:
    """Mirror a folder, or the folder of a manifest. Returns the path's address on S3."""
    relative = PurePosixPath(inside(checkout, path))
    folder = relative.parent if checkout.is_file(str(relative)) else relative
    # The folder keeps its own name, which reports show and some layouts are known by.
    prefix = workspace.address("mirrors", f"{owner}-{hash_of(str(folder))[:8]}", folder.name or "data")
    copy = mirror(checkout, str(folder), prefix)
    return (prefix if folder == relative else f"{prefix}/{relative.name}"), copy


@contextmanager
def table_at(path: str, repository: str, revision: str) -> Iterator[str | None]:
    """Where to read a table that is on S3 or in the repository. None if there is no path."""
    if not path:
        yield None
    elif path.startswith("s3://") or not repository:
        require_s3(path)
        yield path
    else:
        with check_out(repository, revision) as checkout, chdir(checkout.root):
            file = inside(checkout, path)
            if not Path(file).exists() and checkout.is_file(file):
                checkout.download(file, Path(file))
            yield file


def inside(checkout: Checkout, path: str) -> str:
    resolved = (checkout.root / Path(path).expanduser()).resolve()
    if not resolved.is_relative_to(checkout.root):
        raise InputError(path, "is outside the repository", "Give a path from the repository's root.")
    return resolved.relative_to(checkout.root).as_posix()


def require_s3(path: str | None) -> None:
    if not (path or "").startswith("s3://"):
        cause = "is not where a cluster can read it" if path else "is not given"
        raise InputError(path or "data", cause, "Give an s3:// address, or a repository and a path in it.")


def _is_text(reference: str) -> bool:
    return "\n" in reference or ": " in reference


def _named(columns: Mapping[str, str | None]) -> dict[str, str]:
    """Those that are filled in. A pipeline that was uploaded by an earlier release knows none of them."""
    return {flag: column.strip() for flag, column in columns.items() if column and column.strip()}


def _load(reference: str, data: str, overrides: Sequence[str], columns: Mapping[str, str]) -> Study:
    if not _is_text(reference):
        return load_study(reference, data=data or None, overrides=overrides, **columns)
    given = {"data.path": data} if data else {}
    named = {COLUMN_KEYS[flag]: column for flag, column in columns.items()}
    return changed(parse_study(reference), given | dict(parse_overrides(overrides)) | named)
