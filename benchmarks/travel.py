"""`eeg` beside band power on the same folds, with held-out recordings as other hospitals might make them."""

import argparse
import json
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd
import scipy
from sklearn.linear_model import LogisticRegressionCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from benchmarks.measure import public_data
from neurofold._internal.offline import stay_offline
from neurofold.cli.terminal import quiet
from neurofold.data.cohort import Member
from neurofold.data.manifests.sources import open_entry
from neurofold.data.preprocessing.channels import select
from neurofold.data.preprocessing.examples import Examples, Source, gather, load_examples
from neurofold.errors import InputError
from neurofold.evaluation.metrics import score
from neurofold.evaluation.pooling import log_probabilities, probability_columns
from neurofold.prediction.diagnose import preprocessed
from neurofold.readers.recording import Recording, Stretch
from neurofold.signal.site_changes import CHANGES, Raw, changed
from neurofold.steps.preprocess import preprocess
from neurofold.steps.train import train_folds
from neurofold.storage.workspace import Workspace
from neurofold.study.load import load_study
from neurofold.training.trained import Trained

COHORTS = ("dementia", "adhd", "eegmat")
EDGES_HZ = (1, 4, 6, 8, 10, 13, 20, 30)
UNCHANGED, LENGTH_S = "unchanged", 60


def band_power(examples: Examples, rate_hz: float) -> np.ndarray:
    """(recordings, features): log relative power under the scalp's average reference."""
    scalp = [row for row, one in enumerate(examples.montage.electrodes) if one.position]
    found = []
    for rows in examples.index.groupby("recording", observed=True, sort=False).indices.values():
        x = examples.load(rows)[:, scalp]
        hz, power = scipy.signal.welch(x - x.mean(axis=1, keepdims=True), rate_hz, nperseg=round(2 * rate_hz))
        bands = np.add.reduceat(power.mean(axis=0), np.searchsorted(hz, EDGES_HZ), axis=-1)[:, :-1]
        found.append(np.log(bands / bands.sum(axis=-1, keepdims=True)).ravel())
    return np.array(found)


def elsewhere(trained: Trained, member: Member, site: int, root: str) -> Iterator[Source]:
    """The recording's start under each change that applies, preprocessed as `predict` does it."""
    selection = select(member.facts.channels, trained.info.study.preprocessing)
    with open_entry(member.entry) as source:
        own = {n: source.channels[row] for n, row in zip(selection.names, selection.rows, strict=True)}
        values = [one.read(0, min(one.samples, round(LENGTH_S * one.rate_hz))) for one in own.values()]
    raw = Raw(np.array(values), next(iter(own.values())).rate_hz, selection.montage)
    for name in UNCHANGED, *CHANGES:
        if (new := raw if name == UNCHANGED else changed(raw, name, site)) is None:
            continue
        channels = tuple(
            replace(own[label], rate_hz=new.rate_hz, samples=len(row), read=lambda a, b, row=row: row[a:b])
            for label, row in zip(new.montage.names, new.values, strict=True)
        )
        content = Recording(channels, (Stretch(0, new.values.shape[1] / new.rate_hz),))
        (folder := Path(root, name)).mkdir()
        try:
            shard = preprocessed(trained, replace(member.entry, content=content), folder, [])[1]
        except InputError:
            continue  # It shows in the count of recordings.
        yield Source(shard, name, name)


def compared(data: Path, workspace: Workspace, most: int, site: int) -> dict[str, Any]:
    """Each change's AUCs. The baseline reads the same cleaned and repaired signal as `eeg`."""
    prepared = preprocess(load_study("eeg", data=str(data), overrides=["compute.backend=inline"]), workspace)
    cohort, rate_hz = prepared.cohort, prepared.cohort.study.preprocessing.rate_hz
    home = load_examples(workspace, cohort.study, cohort.members, cohort.classes)
    features, known = band_power(home, rate_hz), home.index.drop_duplicates("recording")
    tested = set(known.sample(min(most, len(known)), random_state=0)["recording"])
    rows = defaultdict(list)
    for outcome in train_folds(workspace, prepared, prepared.plan.folds)[0]:
        trained, held_out = outcome.model(), known["subject"].isin(outcome.fold.test_subjects).to_numpy()
        regression = LogisticRegressionCV(
            Cs=np.logspace(-3, 1, 5), cv=3, scoring="neg_log_loss", class_weight="balanced", max_iter=1000
        )
        baseline = make_pipeline(StandardScaler(), regression)
        baseline.fit(features[~held_out], known["label"][~held_out])
        labels = dict(zip(known["recording"][held_out], known["label"][held_out], strict=True))
        for member in (one for one in cohort.members if one.name in labels and one.name in tested):
            with TemporaryDirectory(prefix="neurofold-bench-") as root:
                examples = gather(list(elsewhere(trained, member, site, root)))
                logs = pd.DataFrame(log_probabilities(trained.predict(examples)))
                ours = logs.groupby(examples.index["recording"], observed=True, sort=False).mean()
                theirs = baseline.predict_proba(band_power(examples, rate_hz))
            for name, *both in zip(ours.index, scipy.special.softmax(ours, axis=1), theirs, strict=True):
                rows[name].append((labels[member.name], *both))
    columns, found = probability_columns(len(cohort.classes)), {}
    for name, own in rows.items():
        truth, *tables = zip(*own, strict=True)
        aucs = [score(pd.DataFrame(list(one), columns=columns).assign(label=truth))["auc"] for one in tables]
        found[name] = {"eeg": aucs[0], "band_power": aucs[1], "recordings": len(truth)}
    table = pd.DataFrame(found).T
    table.loc["mean of the changes"] = table.drop(UNCHANGED).mean()
    return table.round(3).to_dict("index")


def main() -> None:
    """Print a JSON line for each cohort."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.travel", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="COHORT", help=f"{', '.join(COHORTS)} by default")
    parser.add_argument("--recordings", type=int, default=48, help="the most that are tested, drawn by lot")
    parser.add_argument("--site", type=int, default=0, help="the seed of the simulated site")
    parser.add_argument("--workspace", help="keep the folds here")
    given = parser.parse_args()
    stay_offline()
    with TemporaryDirectory(prefix="neurofold-bench-") as folder:
        workspace = Workspace(given.workspace or folder)
        for name in given.names or COHORTS:
            if (data := public_data(f"{name}/manifest.csv")) is None:
                parser.error(f"{name} is not in NEUROFOLD_TEST_DATA")
            with quiet(workspace.local):
                found = compared(data, workspace, given.recordings, given.site)
            print(json.dumps({"set": name, **found}), flush=True)


if __name__ == "__main__":
    main()
