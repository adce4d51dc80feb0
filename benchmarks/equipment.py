"""The adjustment to equipment at sites with few and with many patients, beside plain re-centring.

Run `python -m benchmarks.equipment ../shared/data`. A model is trained on half of `dementia`, and the other
half gets a simulated amplifier. Some of that half, without labels, are the site; all of it is then scored.
"""

import argparse
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory, mkdtemp

import numpy as np
import pandas as pd
from sklearn.metrics import roc_auc_score

from neurofold.data.cohort import Member
from neurofold.data.manifests.entry import Entry
from neurofold.data.manifests.sources import open_entry
from neurofold.data.preprocessing.examples import Examples, Source, gather
from neurofold.electrodes.montage import Montage
from neurofold.prediction.diagnose import preprocessed
from neurofold.readers.channels import from_fetchers, in_memory
from neurofold.readers.recording import Hints, Recording
from neurofold.signal.equipment import CENTRES_HZ, Equalise
from neurofold.signal.site_changes import Raw, changed
from neurofold.steps.preprocess import preprocess
from neurofold.steps.train import train_folds
from neurofold.storage.workspace import Workspace
from neurofold.study.load import load_study
from neurofold.training.equipment.adjustment import fit_adjustment
from neurofold.training.equipment.summary import measured
from neurofold.training.trained import Trained

AMPLIFIER = ("channel-gains", "noise", "tilt", "high-pass", "low-pass", "gain")
SHARES_ILL, LENGTH_S = (0.1, 0.5, 0.9), 60
KEYS = ["labels.classes=[control, alzheimer]", "folds.k=2", "compute.backend=inline"]


def recorded(member: Member, changes: Sequence[str], site: int) -> Entry:
    """Its start, after these changes."""
    with open_entry(member.entry) as source:
        assert isinstance(source, Recording)
        names, rate_hz = tuple(one.name for one in source.channels), source.channels[0].rate_hz
        values = np.stack([one.read(0, round(LENGTH_S * rate_hz)) for one in source.channels])
    raw = Raw(values, rate_hz, Montage.of(names))
    for name in changes:
        raw = changed(raw, name, site) or raw
    rows = list(map(in_memory, raw.values))
    content = from_fetchers(Path(member.name), rows, values.shape[1], rate_hz, Hints(unit="uV"), names)
    return replace(member.entry, content=content)


def examples_of(trained: Trained, entries: Sequence[Entry], scratch: str) -> Examples:
    """Without labels."""
    shards = [preprocessed(trained, entry, Path(mkdtemp(dir=scratch)), [])[1] for entry in entries]
    return gather([Source(shard, one.name, one.name) for shard, one in zip(shards, entries, strict=True)])


def log_odds(trained: Trained, examples: Examples) -> np.ndarray:
    """Each recording's, before calibration."""
    rows = trained.predict(examples)
    return np.log(rows["p1"] / rows["p0"]).groupby(rows["recording"], observed=True).mean().to_numpy()


def recentred(trained: Trained, site: Examples, ours: Equalise) -> Equalise:
    """With the same gains, the filter that makes the site's mean spectrum that of training."""
    found, summary = measured(site, trained.info.target), trained.info.equipment
    assert found and summary
    gains = np.array([ours.gains_db.get(name, 0) for name in trained.info.channels])
    db = np.mean(summary.mean_db, axis=0) - found.after(gains).mean(axis=(0, 1))
    return Equalise(gains_db=ours.gains_db, response_db=tuple(zip(CENTRES_HZ, db, strict=False)))


def drawn(ill: np.ndarray, share: float) -> np.ndarray:
    """The positions of the largest site with about this share of patients."""
    patients, controls = np.flatnonzero(ill), np.flatnonzero(~ill)
    size = min(len(patients) / share, len(controls) / (1 - share))
    return np.append(patients[: round(size * share)], controls[: round(size * (1 - share))])


def tables(trained: Trained, members: Sequence[Member], site: int, scratch: str) -> Iterator[pd.DataFrame]:
    """Each way's scores of these recordings, beside those on the training equipment."""
    ill, names = (
        np.array(["alzheimer" in m.labels.names for m in members]),
        np.array([m.name for m in members]),
    )
    same, other = ([recorded(member, changes, site) for member in members] for changes in ((), AMPLIFIER))
    at_home, there = (examples_of(trained, entries, scratch) for entries in (same, other))
    base = pd.DataFrame({"ill": ill, "at_home": log_odds(trained, at_home)})
    yield base.assign(way="training equipment", share=0, score=base["at_home"])
    yield base.assign(way="not adjusted", share=0, score=log_odds(trained, there))
    for share in SHARES_ILL:
        own, null = (
            one.take(one.index["recording"].isin(names[drawn(ill, share)])) for one in (there, at_home)
        )
        ours = fit_adjustment(trained.info, own).transform
        for way, transform, entries in (
            ("adjusted", ours, other),
            ("re-centred", recentred(trained, own, ours), other),
            ("training equipment, adjusted", fit_adjustment(trained.info, null).transform, same),
        ):
            model = trained.adjusted(transform)
            yield base.assign(
                way=way, share=share, score=log_odds(model, examples_of(model, entries, scratch))
            )


def figures(table: pd.DataFrame) -> pd.Series:
    """Answers are taken at even odds."""
    said, ill, moved = table["score"] > 0, table["ill"], table["score"] - table["at_home"]
    found = {"auc": roc_auc_score(ill, table["score"]), "sensitivity": said[ill].mean()}
    found |= {"specificity": 1 - said[~ill].mean(), "same answer": (said == (table["at_home"] > 0)).mean()}
    return pd.Series(found | {"shift": moved.mean(), "moved": moved.abs().mean()})


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--set", action="append", default=[], help="a study key")
    arguments = parser.parse_args()
    study = load_study("eeg", data=str(arguments.data / "dementia"), overrides=KEYS + arguments.set)
    with TemporaryDirectory(prefix="neurofold-") as scratch:
        workspace = Workspace(Path(scratch, "workspace"))
        prepared, found = preprocess(study, workspace), []
        for site, outcome in enumerate(train_folds(workspace, prepared, prepared.plan.folds)[0]):
            tested = [m for m in prepared.cohort.members if m.subject in outcome.fold.test_subjects]
            found += tables(outcome.model(), sorted(tested, key=lambda m: m.name), site, scratch)
    print(pd.concat(found, ignore_index=True).groupby(["way", "share"]).apply(figures).round(2).to_string())


if __name__ == "__main__":
    main()
