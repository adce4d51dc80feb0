"""The start and the end of the `neurofold` process."""

import gc
import os


def main() -> None:
    """Run the command line, without the seconds that Python's collector spends on large imports."""
    gc.set_threshold(100_000, 20, 100)
    # After each product, OpenBLAS's threads would keep their cores busy for 2**28 cycles, not 2**20.
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "20")
    from neurofold.cli.app import main
    from neurofold.compute import forks

    forks.permit()
    try:
        main()
    finally:
        gc.freeze()
