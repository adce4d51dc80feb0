"""A subject in the workspace: its outputs, its records and its logs, and this machine's cache of them.

An output is removed whole, since a run can make it again. One of a single recording stays only if it is known
to be somebody else's. Any other goes if it names them, or if it was made from or used with one that goes.
"""

import json
import re
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import yaml

from neurofold._internal.hashing import hash_of
from neurofold.data.preprocessing import shards, stored_features
from neurofold.data.validation import survey
from neurofold.registry.embedded import ARTIFACTS
from neurofold.report.outputs.file_names import OWNERS
from neurofold.steps.forgetting.files import LISTINGS, READABLE, UNPARSED, holds, listed_in, without
from neurofold.steps.forgetting.removal import EDIT, REMOVE, Removal
from neurofold.steps.forgetting.subject import Subject
from neurofold.storage import roster
from neurofold.storage.journal import OPEN
from neurofold.storage.json_store import JsonStore
from neurofold.storage.roster import Listed
from neurofold.storage.usage import ENDED, read_usage
from neurofold.storage.workspace import DONE, Workspace

WORKSPACE, CACHE = "workspace", "cache"
OF_ONE_RECORDING = (survey.KIND, survey.ANNOTATIONS, shards.KIND, stored_features.KIND)
"""Earlier releases wrote these without saying which recording they are about."""
MIRRORS = "mirrors"
OUTPUT = re.compile(rf"(?!tmp/)[^/]+/[0-9a-f]{{24}}(-\d)?(?=/)|{MIRRORS}/[^/]+(?=/)")
RECORD = re.compile(r"[^/]+/[0-9a-f-]{24,}\.(json|tmp)|pipelines/.+\.json")
OWN_FOLDERS = (ARTIFACTS, "tmp", "logs", "usage", survey.HASHES, roster.FOLDER)
NOBODYS = "of an unknown recording"


class Outputs:
    """What a workspace holds now."""

    def __init__(self, workspace: Workspace) -> None:
        self.workspace, self.store = workspace, JsonStore(workspace.location)
        self.names = list(self.store.under())
        self.files: dict[str, list[str]] = defaultdict(list)
        for name in self.names:
            if found := OUTPUT.match(name):
                self.files[found[0]].append(name)
        marks = self.store.read(f"{output}/{DONE}" for output in self.files)
        self.done: dict[str, dict[str, Any]] = {
            name.rpartition("/")[0]: done for name, done in marks.items() if isinstance(done, dict)
        }
        self.kinds = {output.partition("/")[0] for output in self.done}
        self.single: dict[str, str] = {
            output: self.done.get(output, {}).get("about", "")
            for output in self.files
            if "about" in self.done.get(output, {}) or output.partition("/")[0] in OF_ONE_RECORDING
        }
        """The outputs of one recording, each with its content hash if that is known."""
        self.shared = self.files.keys() - self.single.keys()

    def listed(self) -> Iterator[Listed]:
        """The recordings that its rosters and its outputs list."""
        for one in roster.read_rosters(self.workspace).values():
            yield from one.recordings
        for output in self.shared:
            cohort = self._manifest_of(output)
            for name, content in self._read(output, LISTINGS):
                yield from listed_in(name, content, cohort)

    def removals(self, subject: Subject) -> Iterator[Removal]:
        """Those of its outputs and records."""
        own = subject.contents
        theirs = {output for output, about in self.single.items() if about in own}
        runs = [usage.outputs for usage in read_usage(self.workspace).values()]
        spared = {
            o for used in runs if subject.is_namesakes({self.single.get(o, "") for o in used}) for o in used
        }
        naming = theirs | {o for o in self.shared - spared if self._names(o, subject)}
        unknown = set()
        if subject.recordings:
            unknown = {o for o, about in self.single.items() if about not in subject.others_hashes} - theirs
            unknown |= {output for output in self.files if self._is_partial(output)} - naming
        going = [*sorted(self._with(naming, runs) - naming - unknown), *sorted(unknown), *sorted(naming)]
        staying = self.files.keys() - going
        if self.workspace.remote:  # It may also hold what `clean` on another machine has removed.
            for folder in sorted(self.workspace.local.glob("*/*/")):
                output = folder.relative_to(self.workspace.local).as_posix()
                if OUTPUT.match(f"{output}/") and output not in staying:
                    remove = partial(self.workspace.uncache, *output.split("/"))
                    yield Removal(CACHE, folder.parent.name, str(folder), REMOVE, remove)
        for output in going:
            kind, key = output.split("/")
            shown = f"{kind} {NOBODYS}" if output in unknown else kind
            yield Removal(WORKSPACE, shown, output, REMOVE, partial(self.workspace.discard, kind, key))
        if subject.recordings:
            yield from self._hashes(subject)
            yield from self._usage(staying)
        records = [name for name in self.names if RECORD.fullmatch(name) and not _is_in_own_folder(name)]
        for name, content in self.store.read_bytes(records).items():
            if (edited := without(name, content, subject)) != content:
                edit = partial(self.store.write_bytes, name, edited)
                yield Removal(WORKSPACE, name.partition("/")[0], name, EDIT, edit)

    def logs(self, subject: Subject) -> Iterator[Removal]:
        """Those of the commands' logs, which lie on this machine."""
        for path in sorted(self.workspace.local.glob("logs/*.log")):
            if holds(path.name, path.read_bytes(), subject):
                place = path.relative_to(self.workspace.local).as_posix()
                store = CACHE if self.workspace.remote else WORKSPACE
                yield Removal(store, "logs", place, EDIT, partial(_edit_log, path, subject))

    def predictions(self) -> list[str]:
        """The folders of `predict` within it, such as the scoring pipeline's."""
        owners = (name for name in self.names if name.endswith(f"/{OWNERS}"))
        return [f"{self.workspace.location}/{name.removesuffix(f'/{OWNERS}')}" for name in owners]

    def foreign(self, subject: Subject) -> list[str]:
        """The files that are named after them and are none of neurofold's."""
        names = (n for n in self.names if not _is_in_own_folder(n) and not OUTPUT.match(n))
        inside = tuple(f"{place.removeprefix(self.workspace.location)[1:]}/" for place in self.predictions())
        names = (name for name in names if not name.startswith(inside))
        return sorted(name for name in names if subject.blanked(name) != name)

    def _read(self, output: str, suffixes: tuple[str, ...]) -> Iterator[tuple[str, bytes]]:
        for name in self.files[output]:
            if name.endswith(suffixes) and not name.endswith(f"/{DONE}"):
                yield from self.store.read_bytes([name]).items()

    def _manifest_of(self, output: str) -> str:
        for _, content in self._read(output, ("/study.yaml",)):
            try:
                return str(yaml.safe_load(content)["data"]["path"] or "")
            except (*UNPARSED, KeyError, TypeError):
                break
        return ""

    def _names(self, output: str, subject: Subject) -> bool:
        inside = f"{self.workspace.location}/{output}/"
        if any(row.location.startswith(inside) for row in subject.recordings):
            return True
        return any(holds(name, content, subject) for name, content in self._read(output, READABLE))

    def _is_partial(self, output: str) -> bool:
        """Whether its upload or its removal was cut short, so that what named them may be gone."""
        listed = {f"{output}/{name}" for name in self.done.get(output, {}).get("files", [DONE])}
        return output.partition("/")[0] in self.kinds and not listed <= set(self.files[output])

    def _with(self, naming: set[str], runs: list[set[str]]) -> set[str]:
        """These, what a run used together with them, and what was made from any of those."""
        found = naming.union(*(used & self.shared for used in runs if used & naming))
        inputs = {output: self.done.get(output, {}).get("inputs", ()) for output in self.shared}
        while made := {output for output in self.shared - found if found.intersection(inputs[output])}:
            found |= made
        return found

    def _hashes(self, subject: Subject) -> Iterator[Removal]:
        places = {hash_of(row.location) for row in subject.recordings}
        own = subject.contents
        names = [name for name in self.names if name.startswith(f"{survey.HASHES}/")]
        for name, noted in self.store.read(names).items():
            digest = noted.get("digest") if isinstance(noted, dict) else None
            is_theirs = digest in own or Path(name).stem in places
            if is_theirs or digest not in subject.others_hashes:
                kind = survey.HASHES if is_theirs else f"{survey.HASHES} {NOBODYS}"
                yield Removal(WORKSPACE, kind, name, REMOVE, partial(self.store.remove, [name]))

    def _usage(self, staying: set[str]) -> Iterator[Removal]:
        """The records stay, so that `clean` keeps the other subjects' shards."""
        names = [name for name in self.names if name.startswith((ENDED, OPEN)) and name.endswith(".json")]
        for name, value in self.store.read(names).items():
            used = value.get("outputs") if isinstance(value, dict) else value
            if isinstance(used, list) and not staying.issuperset(used):
                kept = [output for output in used if output in staying]
                edited = json.dumps(value | {"outputs": kept} if isinstance(value, dict) else kept).encode()
                yield Removal(WORKSPACE, "usage", name, EDIT, partial(self.store.write_bytes, name, edited))


def _is_in_own_folder(name: str) -> bool:
    return name.partition("/")[0] in OWN_FOLDERS


def _edit_log(path: Path, subject: Subject) -> None:
    """In place, since a server may have it open."""
    with path.open("r+b") as file:
        edited = without(path.name, file.read(), subject)
        file.seek(0)
        file.write(edited)
        file.truncate()
