"""The start and the end of the `neurofold` process."""

import gc


def main() -> None:
    """Run the command line, without the seconds that Python's collector spends on large imports."""
    gc.set_threshold(100_000, 20, 100)
    from neurofold.cli.app import main
    from neurofold.compute import forks

    forks.permit()
    try:
        main()
    finally:
        gc.freeze()
