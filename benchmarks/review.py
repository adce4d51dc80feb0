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
from neurofold.data.cohort import Cohort
from neurofold.evaluation.pooling import levels_of
from neurofold.registry.held_out import HeldOut
from neurofold.review.items import Item
from neurofold.review.opening import queue_of
from neurofold.review.queue.questions import Scored
from neurofold.simulate.cohort import simulate
from neurofold.steps.preprocess import preprocess
from neurofold.steps.train import train_folds
from neurofold.storage.workspace import Workspace
from neurofold.study.load import load_study
from neurofold.training.outcome import held_out

FLIPPED, DELETED, STRETCH_S, SHUFFLES = 0.1, 0.2, 30, 200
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


def queue_for(preset: str, data: Path, workspace: Workspace, seed: int) -> tuple[list[Item], Cohort]:
    """What `review` would ask after a run. The final model and the report play no part, and are spared."""
    study = load_study(preset, overrides=[f"data.path={data}", f"seed={seed}", "compute.backend=inline"])
    prepared = preprocess(study, workspace)
    cohort, folds = prepared.cohort, train_folds(workspace, prepared, prepared.plan.folds)[0]
    scores = HeldOut.of(cohort, folds, levels_of(held_out(folds), cohort.has_subjects))
    scored = Scored(cohort, cohort.target, scores, workspace)
    return queue_of(scored.questions(), scored, []), cohort


def flipped_labels(preset: str, manifest: Path, folder: Path, workspace: Workspace, seed: int) -> dict:
    """Also the held-out accuracy on the flipped labels, with the disputed corrected, and on the truth."""
    rows = pd.read_csv(manifest, dtype=str)
    rows["path"] = "../cohort/" + rows["path"]
    chosen, (first, second) = rows.sample(frac=FLIPPED, random_state=seed).index, rows["label"].unique()
    rows.loc[chosen, "label"] = rows["label"].map({first: second, second: first})
    rows.to_csv(folder / "flipped.csv", index=False)
    items = queue_for(preset, folder / "flipped.csv", workspace, seed)[0]
    wrong, names = set(rows.loc[chosen, "subject"]), set(rows["subject"])
    labels = [item for item in items if item.kind == "label"]
    queue = [{item.subject} & wrong if item.kind == "label" else set() for item in items]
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
    rows["path"] = "../cohort/" + rows["path"]
    rows.to_csv(folder / "deleted.csv", index=False)
    items, cohort = queue_for(preset, folder / "deleted.csv", workspace, seed)

    def shown(subject: str, onset_s: float, stop_s: float) -> Errors:
        return {one for one in deleted if one[0] == subject and one[1] < stop_s and onset_s < one[2]}

    queue = [shown(item.subject, item.onset_s or 0, item.stop_s or 0) for item in items]
    stretches = [
        (member.subject, onset_s, onset_s + STRETCH_S)
        for member in cohort.members
        for onset_s in np.arange(0, member.facts.duration_s, STRETCH_S)
    ]
    read = {(item.subject, item.onset_s, item.stop_s) for item in items}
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
            # The random sample follows the recordings' names, so those must not hold a scratch folder's.
            cohort = Path(scratch, name, "cohort")
            cohort.parent.mkdir()
            if simulation:
                simulate(preset, cohort, [simulation])
            elif data := public_data(f"{name}/manifest.csv"):
                cohort.symlink_to(Path(data).parent.resolve())
            else:
                parser.error(f"{name} is not in NEUROFOLD_TEST_DATA")
            damage, seeds = deleted_marks if preset == "events" else flipped_labels, []
            for seed in range(given.seeds):
                folder = Path(scratch, name, str(seed))
                folder.mkdir()
                with quiet(workspace.local):
                    seeds.append(damage(preset, cohort / "manifest.csv", folder, workspace, seed))
                print(json.dumps({"case": name, "seed": seed, **seeds[-1]}), flush=True)
            print(json.dumps({"case": name, **pd.DataFrame(seeds).mean().round(3).to_dict()}), flush=True)


if __name__ == "__main__":
    main()
