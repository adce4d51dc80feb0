"""The start of the `neurofold` process."""

import os

from neurofold._internal.process import claim_process


def main() -> None:
    """Run the command line in a process that is ours alone."""
    claim_process()
    # After each product, OpenBLAS's threads would keep their cores busy for 2**28 cycles, not 2**20.
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "20")
    from neurofold.cli.app import main

    main()
