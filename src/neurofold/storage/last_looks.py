"""What `monitor` last found of each model and log: for Prometheus, and so that an alarm is announced once."""

from pydantic import BaseModel

from neurofold._internal.hashing import hash_of
from neurofold.storage.json_store import JsonStore
from neurofold.storage.workspace import Workspace

FOLDER = "monitoring"


class OpenAlarm(BaseModel, frozen=True):
    """An alarm that has not ended."""

    version: int
    kind: str
    announced: bool = False


class Look(BaseModel, frozen=True):
    """The last look at one model's answers in one log."""

    format: int = 1
    model: str
    log: str
    ended_s: float
    answers: int
    labelled: int
    alarms: tuple[OpenAlarm, ...] = ()


def write_look(workspace: Workspace, look: Look) -> None:
    """Replace the one before."""
    name = f"{FOLDER}/{hash_of(look.model, look.log)}.json"
    JsonStore(workspace.location).write(name, look.model_dump(mode="json"))


def last_looks(workspace: Workspace) -> dict[tuple[str, str], Look]:
    """By model and log. One that is damaged is left out, and the next look replaces it."""
    found = JsonStore(workspace.location).records_under(FOLDER, Look)
    return {(look.model, look.log): look for look in found.values()}
