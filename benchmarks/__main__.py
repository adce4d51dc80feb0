"""Run the benchmarks of speed and memory, and print each one's ratio."""

import argparse
import json
import pkgutil
import sys
from contextlib import redirect_stdout
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import torch
from threadpoolctl import threadpool_limits

from benchmarks.measure import Bench
from neurofold._internal.offline import stay_offline
from neurofold._internal.process import claim_process

CASES = {
    "preprocess": "speed.preprocess:preprocess",
    "entropy": "speed.entropy:entropy",
    "train": "speed.staging:train",
    "score": "speed.staging:score",
    "threads": "speed.staging:threads",
    "bfloat16": "speed.precision:bfloat16",
    "cropped": "speed.cropped:cropped",
    "distill": "speed.distill:distill",
    "distill-dense": "speed.distill:distill_dense",
    "folds": "overhead:folds",
    "rerun": "overhead:rerun",
    "start": "overhead:start",
    "hours": "scale:hours",
    "files": "scale:files",
    "serve": "serving:throughput",
    "serve-memory": "serving:memory",
}


def measure(name: str, threads: int, quick: bool) -> dict[str, Any]:
    """One case's figures. It raises if the two sides disagree."""
    case = pkgutil.resolve_name(f"benchmarks.{CASES[name]}")
    before = torch.get_num_threads()
    torch.set_num_threads(threads)
    try:
        with TemporaryDirectory(prefix="neurofold-bench-") as folder, threadpool_limits(threads):
            result = case(Bench(Path(folder), quick))
    finally:
        torch.set_num_threads(before)
    return {"ratio": float(result.ratio), "summary": result.summary, **result.figures}


def main() -> None:
    """Print a line for each case."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(CASES)}; all by default")
    parser.add_argument("--json", action="store_true", help='print {NAME: {"ratio": ...}}')
    parser.add_argument("--threads", type=int, default=1, help="for both sides; a fold has 1 by default")
    parser.add_argument("--quick", action="store_true", help="tiny work, whose ratios mean nothing")
    given = parser.parse_args()
    if unknown := [name for name in given.names if name not in CASES]:
        parser.error(f"no case is called {unknown[0]}; choose from {', '.join(CASES)}")
    stay_offline()
    claim_process()
    results = {}
    for name in given.names or CASES:
        with redirect_stdout(sys.stderr):
            found = results[name] = measure(name, given.threads, given.quick)
        line = f"{name:<14}{found['ratio']:>7.3g}  {found['summary']}"
        print(line, file=sys.stderr if given.json else sys.stdout, flush=True)
    if given.json:
        print(json.dumps(results, indent=2))


if __name__ == "__main__":
    main()
