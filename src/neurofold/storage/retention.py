"""Which outputs a workspace holds, and which of them current runs need."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from neurofold.errors import InputError
from neurofold.storage.json_store import JsonStore, Stat
from neurofold.storage.usage import Usage
from neurofold.storage.workspace import DONE, FORMAT

GRACE_S = 7 * 24 * 3600
"""How long a pipeline may wait between two tasks, and an output made outside any run is kept."""


@dataclass(frozen=True)
class Output:
    """A stored output. `inputs` is None if a release that kept no records made it."""

    bytes: int
    made_s: float
    inputs: tuple[str, ...] | None
    recorded: bool


def outputs_in(store: JsonStore, files: Mapping[str, Stat]) -> dict[str, Output]:
    """By `KIND/KEY`. A folder without a `done.json` of ours is no output."""
    sizes: dict[str, int] = defaultdict(int)
    for name, stat in files.items():
        sizes["/".join(name.split("/")[:2])] += stat.bytes
    marks = [n for n in files if n.split("/")[2:] == [DONE] and not n.startswith("tmp/")]
    found = {}
    for mark, done in store.read(marks).items():
        name = mark.rpartition("/")[0]
        if isinstance(done, dict) and isinstance(done.get("format"), int) and "files" in done:
            if done["format"] > FORMAT:
                place = f"{store.location}/{name}"
                raise InputError(place, "was written by a later release", "Upgrade neurofold.")
            inputs = tuple(done["inputs"]) if "inputs" in done else None
            found[name] = Output(sizes[name], files[mark].modified_s, inputs, bool(done.get("recorded")))
    return found


def current(records: Mapping[str, Usage], now_s: float) -> set[str]:
    """The records that count.

    For each study name: the last to finish each step, those that broke off since its last evaluation, those
    of a pipeline that has yet to register, and all with the key of one of these.
    """
    ordered = sorted(records.items(), key=lambda item: item[1].time_s)
    last = {(usage.study, step): name for name, usage in ordered for step in usage.steps}
    registered = {usage.pipeline_run for usage in records.values() if "register" in usage.steps}
    kept = set(last.values())
    for name, usage in ordered:
        evaluated = last.get((usage.study, "evaluate"))
        resumable = not usage.complete and (not evaluated or usage.time_s > records[evaluated].time_s)
        waiting = usage.pipeline_run and usage.pipeline_run not in registered
        if resumable or (waiting and now_s - usage.time_s < GRACE_S):
            kept.add(name)
    keys = {(records[name].study, records[name].key) for name in kept if records[name].key}
    return kept | {name for name, usage in ordered if (usage.study, usage.key) in keys}


def needed(outputs: Mapping[str, Output], records: Iterable[Usage], now_s: float) -> set[str]:
    """What these runs used, what was lately made outside any run, and all that those were made from."""
    waiting = {name for usage in records for name in usage.outputs} | {
        name
        for name, output in outputs.items()
        if output.inputs is not None and not output.recorded and now_s - output.made_s < GRACE_S
    }
    found = set()
    while waiting:
        if (name := waiting.pop()) in outputs and name not in found:
            found.add(name)
            waiting.update(outputs[name].inputs or ())
    return found
