"""A recording's spectra beside each class's range, all as the model is given them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from neurofold.data.cohort import Cohort, Member
from neurofold.data.preprocessing.axes import ppm_of
from neurofold.data.preprocessing.shards import EXAMPLES, ensure_shard
from neurofold.errors import InputError
from neurofold.report.charts.ppm import METABOLITES
from neurofold.storage.workspace import Workspace

RANGE = (10, 50, 90)
"""Percentiles."""
PER_RECORDING, PER_CLASS, BEHIND = 4, 200, 24
"""The most spectra that a recording gives to a range, recordings in one, and spectra drawn behind another."""


@dataclass
class CohortSpectra:
    """Read from the workspace's shards."""

    cohort: Cohort
    workspace: Workspace

    def shown(self, member: Member, spectrum: int | None) -> dict[str, Any]:
        """The spectrum of that number in the file, or else the median of those that the model reads."""
        values, columns = self._read(member)
        numbers = columns["spectrum"].tolist()
        if not numbers:
            raise InputError(member.name, "has no spectrum with a signal", "Reject the recording.")
        if spectrum is None and len(numbers) == 1:
            spectrum = numbers[0]
        if spectrum is not None and spectrum not in numbers:
            cause = f"has no spectrum {spectrum} that the model reads"
            raise InputError(member.name, cause, "It may be blank or unusable; choose another.")
        row = None if spectrum is None else numbers.index(spectrum)
        return {
            "ppm": self._ppm.tolist(),
            "values": (np.median(values, axis=0) if row is None else values[row]).tolist(),
            "others": values[_spread(len(values), BEHIND)].tolist() if len(values) > 1 else [],
            "spectrum": spectrum,
            "spectra": numbers,
            "voxel": [int(columns[axis][row]) for axis in "xyz"]
            if row is not None and "x" in columns
            else None,
            "ranges": self._ranges(member.subject),
            "percentiles": RANGE,
            "metabolites": METABOLITES,
        }

    def _ranges(self, left_out: str) -> list[dict[str, Any]]:
        """Without this subject, whose own spectra would draw the range of its label towards them."""
        ranges = []
        for name, samples in self._samples.items():
            kept = [(subject, values) for subject, values in samples if subject != left_out and len(values)]
            low, median, high = [], [], []
            if kept:
                low, median, high = np.percentile(
                    np.concatenate([v for _, v in kept]), RANGE, axis=0
                ).tolist()
            subjects = len({subject for subject, _ in kept})
            ranges.append({"label": name, "subjects": subjects, "low": low, "median": median, "high": high})
        return ranges

    @cached_property
    def _samples(self) -> dict[str, list[tuple[str, np.ndarray]]]:
        """By class, some spectra of each recording with their subject. Without classes there is one group."""
        members = self.cohort.members
        groups = {name: [m for m in members if m.labels.names == {name}] for name in self.cohort.classes}
        samples: dict[str, list[tuple[str, np.ndarray]]] = {}
        for name, group in (groups or {"the cohort": list(members)}).items():
            chosen = [group[at] for at in _spread(len(group), PER_CLASS)]
            samples[name] = [(one.subject, self._read(one, PER_RECORDING)[0]) for one in chosen]
        return samples

    @cached_property
    def _ppm(self) -> np.ndarray:
        ppm = ppm_of(self.cohort.study.preprocessing)
        assert ppm is not None
        return ppm

    def _read(self, member: Member, most: int | None = None) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        """(spectra, points), and the shard's index."""
        shard = ensure_shard(self.workspace, self.cohort.study, member)
        columns = shard.columns()
        if not (count := len(columns["spectrum"])):
            return np.empty((0, len(self._ppm))), columns
        if shard.summary().shape != (1, len(self._ppm)):
            cause = "the study's preprocessing leaves no spectrum along the ppm axis"
            raise InputError(member.name, cause, "Look at it with `neurofold inspect`.")
        return np.nan_to_num(shard.reader(EXAMPLES)(_spread(count, most or count))[:, 0]), columns


def _spread(count: int, most: int) -> np.ndarray:
    """Positions at even steps."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)
