"""From what a Python program passes to what the steps take."""

import os
from pathlib import Path

import pandas as pd

from neurofold._internal.offline import stay_offline
from neurofold.storage.workspace import Workspace

Location = str | os.PathLike[str]
MANIFEST = "manifest.csv"


def open_workspace(location: Location | None) -> Workspace:
    """The one given, or else the command line's default."""
    stay_offline()
    return Workspace(os.fspath(location or os.environ.get("NEUROFOLD_WORKSPACE") or ".neurofold"))


def write_manifest(frame: pd.DataFrame, folder: Path) -> Path:
    """The frame as a file, so that it passes the checks of any manifest. A named index becomes a column."""
    named = [name for name in frame.index.names if name is not None and name not in frame.columns]
    (frame.reset_index(named) if named else frame).to_csv(folder / MANIFEST, index=False, encoding="utf-8")
    return folder / MANIFEST
