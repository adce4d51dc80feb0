"""The start of the `neurofold` process."""

import io
import os
import sys

from neurofold._internal.process import claim_process


def main() -> None:
    """Run the command line in a process that is ours alone."""
    _leave_ascii_locale()
    # What a terminal cannot show is escaped, as Python does on stderr.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    claim_process()
    # After each product, OpenBLAS's threads would keep their cores busy for 2**28 cycles, not 2**20.
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "20")
    from neurofold.cli.app import main

    main()


def _leave_ascii_locale() -> None:
    """Start again in UTF-8 mode. Nothing else reaches arguments, paths, libraries and workers at once."""
    if sys.getfilesystemencoding() == "ascii" and os.environ.get("PYTHONUTF8") != "1":
        os.execve(sys.executable, [sys.executable, *sys.orig_argv[1:]], os.environ | {"PYTHONUTF8": "1"})
