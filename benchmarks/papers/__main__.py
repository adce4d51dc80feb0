"""Train the papers' networks to the end, and print a JSON line for each. Run it again to resume."""

import argparse
import json
from pathlib import Path

from benchmarks.papers.rows import ROWS
from benchmarks.papers.running import measure
from neurofold._internal.offline import stay_offline
from neurofold.errors import InputError


def main() -> None:
    """Each epoch's losses go to stderr."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.papers", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="ROW", help=f"of {', '.join(ROWS)}; all by default")
    parser.add_argument("--scratch", type=Path, default=Path(".neurofold/papers"), help="keeps the folds")
    given = parser.parse_args()
    if unknown := [name for name in given.names if name not in ROWS]:
        parser.error(f"there is no row {unknown[0]}; choose from {', '.join(ROWS)}")
    stay_offline()
    given.scratch.mkdir(parents=True, exist_ok=True)
    for name in given.names or ROWS:
        try:
            print(json.dumps(measure(name, ROWS[name], given.scratch.resolve())), flush=True)
        except InputError as error:
            parser.error(str(error))


if __name__ == "__main__":
    main()
