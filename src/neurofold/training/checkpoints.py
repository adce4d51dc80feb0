"""Checkpoints in the workspace: tensors and JSON, never a pickle."""

import time
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from neurofold.storage.workspace import Workspace, read_json, write_json

if TYPE_CHECKING:
    from torch import Tensor

KIND = "checkpoints"


@dataclass
class Checkpoints:
    """The checkpoints of one fold. Two slots take turns, so a fault while writing one leaves the other."""

    workspace: Workspace
    key: str
    interval_s: float
    resumed_after: int = 0
    """The epoch of the checkpoint that was found, if any."""
    _last: float = field(default_factory=time.monotonic)
    _slot: int = 0

    @property
    def due(self) -> bool:
        """Whether enough time has passed since the last one."""
        return time.monotonic() - self._last >= self.interval_s

    def save(self, tensors: dict[str, "Tensor"], state: dict[str, Any]) -> None:
        """Store one; `state` has the `epoch` that it ends."""
        with self.workspace.publish(KIND, f"{self.key}-{self._slot}", replace=True) as folder:
            (folder / "tensors.safetensors").write_bytes(serialise(tensors))
            write_json(folder / "state.json", state)
        self._last, self._slot = time.monotonic(), 1 - self._slot

    def latest(self) -> tuple[dict[str, "Tensor"], dict[str, Any]] | None:
        """The newest one that passes its checksum."""
        from safetensors.torch import load

        found = None
        for slot in (0, 1):
            try:
                if folder := self.workspace.fetch(KIND, f"{self.key}-{slot}"):
                    state = read_json(folder / "state.json")
                    if found is None or state["epoch"] > found[1]["epoch"]:
                        found, self._slot = (
                            (load((folder / "tensors.safetensors").read_bytes()), state),
                            1 - slot,
                        )
            except FileNotFoundError:
                continue  # Another run of the same fold has just replaced it.
        self.resumed_after = found[1]["epoch"] if found else 0
        return found

    def clear(self) -> None:
        """Remove them, once the fold is stored."""
        for slot in (0, 1):
            self.workspace.discard(KIND, f"{self.key}-{slot}")


def serialise(tensors: dict[str, "Tensor"]) -> bytes:
    """Safetensors bytes, wherever the tensors are and however they are laid out."""
    from safetensors.torch import save

    return save({name: tensor.detach().cpu().contiguous().clone() for name, tensor in tensors.items()})
