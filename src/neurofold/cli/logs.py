"""Where a command's log goes if it should leave no trace in a workspace."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from neurofold.cli.terminal import quiet
from neurofold.registry.references import is_export

if TYPE_CHECKING:
    from neurofold.storage.workspace import Workspace


@contextmanager
def quiet_elsewhere() -> Iterator[None]:
    """`quiet`, in a temporary folder that stays only if an error points to it."""
    folder, named = None, False
    with suppress(OSError):  # Its disk may be full.
        folder = Path(tempfile.mkdtemp(prefix="neurofold-"))
    try:
        with quiet(folder):
            yield
    except Exception as error:
        named = str(folder) in str(error)
        raise
    finally:
        if folder and not named:
            shutil.rmtree(folder, ignore_errors=True)


def quiet_reading(workspace: "Workspace") -> AbstractContextManager[None]:
    """`quiet`, for a command that only reads a workspace, which may be absent or read-only."""
    from neurofold.storage.access import is_read_only

    if not workspace.local.is_dir() or is_read_only(workspace.local, workspace.local / "logs"):
        return quiet_elsewhere()
    return quiet(workspace.local)


def quiet_for(model: str, workspace: "Workspace") -> AbstractContextManager[None]:
    """`quiet`, for a command that only reads a model: it creates no workspace."""
    return quiet_elsewhere() if is_export(model) else quiet_reading(workspace)
