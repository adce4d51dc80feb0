"""Questions to Git about a folder on this machine."""

import subprocess
from pathlib import Path


def ask_git(folder: str | Path, *arguments: str) -> str | None:
    """What a command prints. None if it fails, as outside a repository, or if there is no Git."""
    command = ["git", "--no-optional-locks", "-c", "core.fsmonitor=false", "-C", str(folder), *arguments]
    try:
        done = subprocess.run(
            command, stdin=subprocess.DEVNULL, capture_output=True, encoding="utf-8", errors="replace"
        )
    except FileNotFoundError:
        return None
    return None if done.returncode else done.stdout.strip()
