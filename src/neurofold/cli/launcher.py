"""The start of the `neurofold` process."""

import os

from neurofold._internal.collector import collect_seldom


def main() -> None:
    """Run the command line in a process that is ours alone."""
    collect_seldom()
    # After each product, OpenBLAS's threads would keep their cores busy for 2**28 cycles, not 2**20.
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "20")
    from neurofold.cli.app import main
    from neurofold.compute import forks

    forks.permit()
    main()
