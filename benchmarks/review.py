"""How much sooner `review` finds flipped labels and deleted marks than a reader who goes at random."""

import argparse
import json
import math
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from benchmarks.measure import public_data
from neurofold._internal.offline import stay_offline
from neurofold.cli.terminal import quiet
from neurofold.review.opening import open_session
from neurofold.review.session import Session
from neurofold.simulate.cohort import simulate
from neurofold.steps.run import run
from neurofold.storage.workspace import Workspace
from neurofold.study.load import load_study

FLIPPED, DELETED, STRETCH_S, SHUFFLES = 0.1, 0.2, 30, 200
QUICK = ("compute.backend=inline", "evaluation.analyses=[]", "evaluation.resamples=0")
LABELS = "simulation={{subjects: 100, duration_s: 16, effect: {}}}"
EVENTS = "simulation={{subjects: 6, duration_s: 1200, channels: 2, events: 15, effect: {}}}"
CASES = {
    "labels": ("eeg", LABELS.format(1)),
    "labels-null": ("eeg", LABELS.format(0)),
    "events": ("events", EVENTS.format(1)),
    "events-null": ("events", EVENTS.format(0)),
    "adhd": ("eeg", None),
}
Errors = set[object]


def items_to_find(queue: Sequence[Errors], rest: Sequence[Errors], wanted: int) -> float:
    """The mean number of items until so many errors are seen. An item is the errors that it shows.

    After the queue, the reader takes the rest in a random order.
    """
    rng, counts = np.random.default_rng(0), []
    for _ in range(SHUFFLES):
        seen: Errors = set()
        order = iter([*queue, *(rest[place] for place in rng.permutation(len(rest)))])
        counts.append(0)
        while len(seen) < wanted:
            seen |= next(order)
            counts[-1] += 1
    return float(np.mean(counts))


def compared(queue: Sequence[Errors], rest: Sequence[Errors], everything: Sequence[Errors]) -> dict:
    """`rest` is what a reader who has been through the queue would still look at."""
    errors, queued = set().union(*everything), set().union(*queue)
    found: dict = {"errors": len(errors), "of": len(everything), "queue": len(queue), "in_queue": len(queued)}
    for name, share in (("half", 0.5), ("ninety", 0.9)):
        found[f"queue_{name}"] = items_to_find(queue, rest, math.ceil(share * len(errors)))
        found[f"random_{name}"] = items_to_find([], everything, math.ceil(share * len(errors)))
    return found


def reviewed(preset: str, data: Path, workspace: Workspace, seed: int) -> Session:
    """Train on the cohort, and open its review."""
    study = load_study(preset, overrides=[f"data.path={data}", f"seed={seed}", *QUICK])
    result = run(study, workspace)
    return open_session(f"{result.name}/{result.version}", workspace, changes={"compute.backend": "inline"})


def flipped_labels(preset: str, manifest: Path, folder: Path, workspace: Workspace, seed: int) -> dict:
    """Also the held-out accuracy on the flipped labels, with the disputed corrected, and on the truth."""
    rows = pd.read_csv(manifest, dtype=str)
    rows["path"] = [str(manifest.parent / path) for path in rows["path"]]
    chosen, (first, second) = rows.sample(frac=FLIPPED, random_state=seed).index, rows["label"].unique()
    rows.loc[chosen, "label"] = rows["label"].map({first: second, second: first})
    rows.to_csv(folder / "flipped.csv", index=False)
    session = reviewed(preset, folder / "flipped.csv", workspace, seed)
    wrong, names = set(rows.loc[chosen, "subject"]), set(rows["subject"])
    labels = [item for item in session.items if item.kind == "label"]
    queue = [{item.subject} & wrong if item.kind == "label" else set() for item in session.items]
    rest = names - {item.subject for item in labels}
    disputed = {item.subject for item in labels if (item.score or 0) > 0.5}
    mistakes = {"flipped": disputed, "corrected": disputed - wrong, "true": disputed ^ wrong}
    found = compared(queue, *([{name} & wrong for name in sorted(some)] for some in (rest, names)))
    return found | {f"accuracy_{name}": 1 - len(some) / len(names) for name, some in mistakes.items()}


def deleted_marks(preset: str, manifest: Path, folder: Path, workspace: Workspace, seed: int) -> dict:
    """A random order is one of stretches, each of which shows every event in it."""
    rows, deleted = pd.read_csv(manifest, dtype=str), []
    for number, (subject, name) in enumerate(zip(rows["subject"], rows["events"], strict=True)):
        marks = pd.read_csv(manifest.parent / name, sep="\t")
        gone = marks.sample(frac=DELETED, random_state=100 * seed + number)
        marks.drop(gone.index).to_csv(folder / name, sep="\t", index=False)
        deleted += [(subject, start, start + length) for start, length in gone[["onset", "duration"]].values]
    rows["path"] = [str(manifest.parent / path) for path in rows["path"]]
    rows.to_csv(folder / "deleted.csv", index=False)
    session = reviewed(preset, folder / "deleted.csv", workspace, seed)

    def shown(subject: str, onset_s: float, stop_s: float) -> Errors:
        return {one for one in deleted if one[0] == subject and one[1] < stop_s and onset_s < one[2]}

    queue = [shown(item.subject, item.onset_s or 0, item.stop_s or 0) for item in session.items]
    stretches = [
        (member.subject, onset_s, onset_s + STRETCH_S)
        for member in session.cohort.members
        for onset_s in np.arange(0, member.facts.duration_s, STRETCH_S)
    ]
    read = {(item.subject, item.onset_s, item.stop_s) for item in session.items}
    rest = [one for one in stretches if one not in read]
    return compared(queue, *([shown(*one) for one in some] for some in (rest, stretches)))


def main() -> None:
    """Print a JSON line for each seed, and one with each case's means."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.review", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="CASE", help=f"{', '.join(CASES)} by default")
    parser.add_argument("--seeds", type=int, default=3, help="each draws other errors and other folds")
    given = parser.parse_args()
    stay_offline()
    with TemporaryDirectory(prefix="neurofold-bench-") as scratch:
        workspace = Workspace(Path(scratch, "workspace"))
        for name in given.names or CASES:
            preset, simulation = CASES[name]
            if simulation:
                manifest = simulate(preset, Path(scratch, name), [simulation]).with_name("manifest.csv")
            elif (manifest := public_data(f"{name}/manifest.csv")) is None:
                parser.error(f"{name} is not in NEUROFOLD_TEST_DATA")
            damage, seeds = deleted_marks if preset == "events" else flipped_labels, []
            for seed in range(given.seeds):
                (folder := Path(scratch, f"{name}-{seed}")).mkdir()
                with quiet(workspace.local):
                    seeds.append(damage(preset, Path(manifest), folder, workspace, seed))
                print(json.dumps({"case": name, "seed": seed, **seeds[-1]}), flush=True)
            print(json.dumps({"case": name, **pd.DataFrame(seeds).mean().round(3).to_dict()}), flush=True)


if __name__ == "__main__":
    main()
