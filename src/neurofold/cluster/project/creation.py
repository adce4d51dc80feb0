"""What `neurofold init` writes."""

import json
import re
import shutil
import subprocess
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from string import Template

from neurofold._internal.offline import stay_offline
from neurofold.errors import InputError, suggest
from neurofold.registry.lineage.git import ask_git
from neurofold.storage.access import disk_errors
from neurofold.study.load import absolute, as_name, preset_names

TEMPLATES = Path(__file__).parent / "templates"
IGNORED = ("/data/*", "!/data/*.dvc", ".neurofold/", "/results/", "/predictions/", "/dvc_plots/")
MERGED, LOCK = "*decisions.csv merge=union", ".*.csv.lock"


class _Template(Template):
    delimiter = "@"  # DVC has a use of its own for the dollar.


@dataclass(frozen=True)
class Project:
    """The result of init."""

    repository: Path
    """The root of its Git repository."""
    data: str
    """The recordings' folder: relative to the project if it lies within."""
    holds_data: bool
    """Whether it lies within, so that DVC can keep its versions."""
    written: list[str]
    kept: list[str]


def create_project(folder: Path, preset: str = "eeg", data: str | None = None) -> Project:
    """Add what a folder lacks of a project. `data` is a folder, a manifest or an s3:// address."""
    if preset not in preset_names():
        raise InputError(preset, "is not a preset", suggest(preset, preset_names()))
    if not find_spec("dvc"):
        raise InputError("dvc", "is not installed", "Install 'neurofold[dvc]'.")
    if not shutil.which("git"):
        raise InputError("git", "is not installed", "Install Git, which DVC needs.")
    folder = folder.expanduser().resolve()
    if folder.is_file():
        raise InputError(folder, "is a file", "Give a folder, which may be new.")
    path, watched = _locate(data, folder) if data else ("data", "data")
    holds_data = "://" not in watched and not Path(watched).is_absolute()
    name = as_name(folder.name)
    values = {
        "preset": preset,
        "name": name,
        "quoted_name": _yaml(name),
        "path": _yaml(path),
        "data": _yaml(watched),
        "overrides": _yaml([] if path == watched else [f"data.path={_yaml(path)}"]),
    }
    written, kept = [], []
    with disk_errors(folder):
        folder.mkdir(parents=True, exist_ok=True)
        repository = _git_repository(folder)
        ignored = [*IGNORED, LOCK]
        if holds_data and Path(watched).parts[0] != "data":
            ignored.append("/" + re.sub(r"([][*?\\ ])", r"\\\1", watched))
        _add_lines(folder / ".gitignore", "Recordings, and what is made from them, stay out of Git.", ignored)
        _add_lines(folder / ".gitattributes", "A merge keeps the decisions of both readers.", [MERGED])
        _start_dvc(folder, repository)
        _add_lines(folder / ".dvcignore", "The lock of a table of decisions is no data.", [LOCK])
        for template in sorted(TEMPLATES.iterdir()):
            if (folder / template.name).exists():
                kept.append(template.name)
                continue
            text = _Template(template.read_text(encoding="utf-8")).substitute(values)
            (folder / template.name).write_text(text, encoding="utf-8")
            written.append(template.name)
    return Project(repository, watched, holds_data, written, kept)


def _locate(data: str, project: Path) -> tuple[str, str]:
    """The study's path, and the folder that DVC watches. Recordings stay where they are."""
    if "://" in data:
        data = data.rstrip("/")
        return data, data.rpartition("/")[0] if Path(data).suffix and data.count("/") > 2 else data
    path = Path(absolute(data, Path()))
    if not path.exists():
        raise InputError(data, "does not exist", "Give the recordings' folder or manifest, or omit --data.")
    watched = path.parent if path.is_file() else path
    if project.is_relative_to(watched):
        cause = "would hold the project itself, so Git could not be kept from the recordings"
        raise InputError(watched, cause, f"Move the recordings to {project / 'data'}, and omit --data.")
    if watched.is_relative_to(project):
        path, watched = path.relative_to(project), watched.relative_to(project)
    return path.as_posix(), watched.as_posix()


def _yaml(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)


def _git_repository(folder: Path) -> Path:
    """The one that the folder is in. If there is none, or it ignores the folder, a new one."""
    root = ask_git(folder, "rev-parse", "--show-toplevel")
    if root and (Path(root) == folder or not ask_git(folder, "check-ignore", str(folder))):
        return Path(root)
    subprocess.run(["git", "init", "--quiet", "--initial-branch=main"], cwd=folder, check=True)
    return folder


def _add_lines(path: Path, comment: str, patterns: list[str]) -> None:
    present = path.read_bytes() if path.exists() else b""
    missing = [line for line in map(str.encode, patterns) if line not in present.splitlines()]
    if missing:
        heading = f"# {comment}".encode()
        with path.open("ab") as file:
            file.write(b"\n".join([b"", heading, *missing, b""] if present else [heading, *missing, b""]))


def _start_dvc(folder: Path, repository: Path) -> None:
    stay_offline()
    from dvc.exceptions import DvcException
    from dvc.repo import Repo

    try:
        exists = (folder / ".dvc").is_dir()
        dvc = Repo(str(folder)) if exists else Repo.init(str(folder), subdir=folder != repository)
        with dvc, dvc.config.edit() as config:
            for switch in ("analytics", "check_update"):
                config["core"].setdefault(switch, False)
    except DvcException as error:
        raise InputError(folder, f"DVC cannot start here: {error}", "Mend that, and run again.") from error
