"""Run the benchmarks of speed and memory, and print each ratio beside its target."""

import argparse
import json
import pkgutil
import sys
from contextlib import redirect_stdout
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from threadpoolctl import threadpool_limits

from benchmarks.measure import Bench
from neurofold._internal.offline import stay_offline

CASES = {
    "preprocess": ("speed.preprocess:preprocess", ">=", 8),
    "entropy": ("speed.entropy:entropy", ">=", 30),
    "train": ("speed.staging:train", ">=", 4),
    "score": ("speed.staging:score", ">=", 4),
    "threads": ("speed.staging:threads", ">=", 1.6),
    "bfloat16": ("speed.precision:bfloat16", ">=", 1),
    "cropped": ("speed.cropped:cropped", ">=", 1.5),
    "distill": ("speed.distill:distill", ">=", 2),
    "distill-dense": ("speed.distill:distill_dense", ">=", 3),
    "folds": ("overhead:folds", ">=", 1.8),
    "rerun": ("overhead:rerun", "<=", 0.05),
    "start": ("overhead:start", ">=", 1),
    "hours": ("scale:hours", "<=", 1.3),
    "files": ("scale:files", "<=", 1.3),
    "serve": ("serving:throughput", ">=", 1.5),
    "serve-memory": ("serving:memory", "<=", 1),
}


def measure(name: str, threads: int, quick: bool) -> dict[str, Any]:
    """One case's figures. It raises if the two sides disagree."""
    import torch

    code, relation, target = CASES[name]
    case = pkgutil.resolve_name(f"benchmarks.{code}")
    before = torch.get_num_threads()
    torch.set_num_threads(threads)
    try:
        with TemporaryDirectory(prefix="neurofold-bench-") as folder, threadpool_limits(threads):
            result = case(Bench(Path(folder), quick))
    finally:
        torch.set_num_threads(before)
    met = bool(result.ratio >= target if relation == ">=" else result.ratio <= target)
    facts = {"target": f"{relation} {target:g}", "met": met, "summary": result.summary}
    return {"ratio": float(result.ratio), **facts, **result.figures}


def main() -> None:
    """A missed target is printed as one, and is no error."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(CASES)}; all by default")
    parser.add_argument("--json", action="store_true", help='print {NAME: {"ratio": ...}}')
    parser.add_argument("--threads", type=int, default=1, help="for both sides; a fold has 1 by default")
    parser.add_argument("--quick", action="store_true", help="tiny work, whose ratios mean nothing")
    given = parser.parse_args()
    if unknown := [name for name in given.names if name not in CASES]:
        parser.error(f"no case is called {unknown[0]}; choose from {', '.join(CASES)}")
    stay_offline()
    results = {}
    for name in given.names or CASES:
        with redirect_stdout(sys.stderr):
            found = results[name] = measure(name, given.threads, given.quick)
        verdict = f"{found['target']}{'' if found['met'] else ', MISSED'}"
        line = f"{name:<14}{found['ratio']:>7.3g}  ({verdict})  {found['summary']}"
        print(line, file=sys.stderr if given.json else sys.stdout, flush=True)
    if given.json:
        print(json.dumps(results, indent=2))


if __name__ == "__main__":
    main()
