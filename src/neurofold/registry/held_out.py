"""A version's held-out scores, which let a later challenger meet it on subjects that it trained on.

They lie beside the model and not in it, so no export holds them. They name a recording by the hash of its
samples, and carry no label.
"""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

from neurofold.data.cohort import Cohort, Member
from neurofold.errors import InputError
from neurofold.evaluation.calibration import Calibration, answer_level
from neurofold.evaluation.pooling import truth_columns
from neurofold.registry.store import download_artifacts
from neurofold.signal.quality import HJORTH
from neurofold.storage.workspace import write_json
from neurofold.targets.base import Target
from neurofold.targets.labels import Labels
from neurofold.training.outcome import Outcome, held_out

FORMAT, TAG = 1, "held_out"
SCORES, FOLDS = "scores.parquet", "folds.json"
PRIVATE = ["recording", "subject", "control", "time_s", *HJORTH]


@dataclass(frozen=True)
class HeldOut:
    """Segments' predictions with a `fold` column, and the calibration of each fold's model."""

    predictions: pd.DataFrame
    calibrations: Mapping[str, Calibration | None]

    @classmethod
    def of(cls, cohort: Cohort, outcomes: Sequence[Outcome], levels: Sequence[str]) -> "HeldOut":
        """Those of a run's folds."""
        level = answer_level(levels)
        return cls(held_out(outcomes), {o.fold.name: o.calibration(cohort.study, level) for o in outcomes})

    def write(self, folder: Path, members: Sequence[Member]) -> None:
        """Store them in a folder."""
        rows = self.predictions[~self.predictions["control"]]
        signals = rows["recording"].astype(str).map({m.name: m.facts.signal_hash for m in members})
        scores = rows.drop(columns=PRIVATE + truth_columns(rows), errors="ignore").assign(
            signal=signals.astype("category")
        )
        scores.sort_values("signal", kind="stable").to_parquet(folder / SCORES, index=False)
        fitted = {name: one and one.model_dump(mode="json") for name, one in self.calibrations.items()}
        write_json(folder / FOLDS, {"format": FORMAT, "calibrations": fitted})

    @classmethod
    def read(cls, folder: Path, members: Sequence[Member], target: Target) -> "HeldOut":
        """Those of these recordings, under the names and labels that they have today."""
        stored = json.loads((folder / FOLDS).read_bytes())
        if stored["format"] > FORMAT:
            raise InputError("the champion", "was registered by a later release", "Upgrade neurofold.")
        by_signal = {member.facts.signal_hash: member for member in members}
        rows = pd.read_parquet(folder / SCORES)
        rows = rows[rows["signal"].isin(by_signal)].reset_index(drop=True)
        names, truth = np.empty((2, len(rows)), object), target.encode(Labels(), rows)
        for signal, places in rows.groupby("signal", observed=True).indices.items():
            member = by_signal[str(signal)]
            names[:, places] = [[member.name], [member.subject]]
            for column, values in target.encode(member.labels, rows.iloc[places]).items():
                truth[column][places] = values
        rows = rows.drop(columns="signal").assign(recording=names[0], subject=names[1])
        fitted = {name: one and Calibration(**one) for name, one in stored["calibrations"].items()}
        return cls(rows.assign(**truth, control=False), fitted)


def fetch_held_out(client: Any, version: Any, cohort: Cohort, target: Target) -> HeldOut | None:
    """A version's scores for the recordings of a cohort. Versions of earlier releases have none."""
    if TAG not in version.tags:
        return None
    with TemporaryDirectory(prefix="neurofold-") as scratch:
        folder = download_artifacts(client, version.run_id, version.tags[TAG], scratch)
        return HeldOut.read(folder, [m for m in cohort.members if not m.labels.control], target)
