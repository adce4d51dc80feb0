"""What a model stores of its training data to know it again: summaries, and nobody's signal."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd
from safetensors.numpy import load_file, save_file

from neurofold.errors import InputError
from neurofold.signal.outline import Outline
from neurofold.study.schema import Study
from neurofold.training.familiarity.distances import Cloud, distances, enclosing, held_out, oddness, p_values
from neurofold.training.familiarity.sample import Blocks, Sample, sample_of, spread

FILE, FORMAT = "familiarity.safetensors", 1
MIN_SUBJECTS, TIME_BLOCKS = 5, 8
MAX_UNITS, TRAINING_ROWS, ROWS = 400, 512, 16
"""The most recordings and rows that are summarised, and the most rows that are taken of one recording."""


@dataclass(frozen=True)
class Familiarity:
    """`usual` and `ranked` are those of `distances.held_out`."""

    clouds: dict[str, Cloud]
    usual: np.ndarray
    ranked: np.ndarray
    fitted: np.ndarray
    """Their like for the training recordings themselves, which lie nearer than any held-out one does."""
    outline: dict[str, np.ndarray]
    """For each part of the recordings' outlines (2, values): the mean and the standard deviation."""

    @classmethod
    def of(cls, blocks: Blocks, units: np.ndarray, subjects: np.ndarray, outlines: Sequence[Outline]) -> Self:
        """From training rows, with the recording or its part and the subject that each belongs to."""
        units, subjects = pd.factorize(units)[0], pd.factorize(subjects)[0]
        clouds = {name: Cloud.of(blocks[name], subjects.max() + 1) for name in sorted(blocks)}
        parts = {name: np.array([one[name] for one in outlines]) for name in next(iter(outlines), ())}
        outline = {name: np.stack([one.mean(axis=0), one.std(axis=0)]) for name, one in parts.items()}
        usual, ranked = held_out({name: blocks[name] for name in clouds}, units, subjects)
        return cls(clouds, usual, ranked, enclosing(distances(clouds, blocks, units)), outline)

    def p_values(self, blocks: Blocks, units: np.ndarray) -> np.ndarray:
        """For each unit, in the order of their numbers: how often one like the training data is as odd."""
        found = distances(self.clouds, blocks, units)
        return np.where(
            oddness(found, self.fitted) <= 1, 1, p_values(oddness(found, self.usual), self.ranked)
        )

    def write(self, folder: Path) -> None:
        """Store it beside the weights."""
        arrays = {
            "format": np.array([FORMAT]),
            "usual": self.usual,
            "ranked": self.ranked,
            "fitted": self.fitted,
        }
        arrays |= {f"outline/{name}": values for name, values in self.outline.items()}
        for name, cloud in self.clouds.items():
            arrays |= {f"{part}/{name}": values for part, values in asdict(cloud).items()}
        save_file({name: np.ascontiguousarray(values) for name, values in arrays.items()}, folder / FILE)


def read_familiarity(folder: Path) -> Familiarity | None:
    """None for a model of an earlier release, or of too few subjects."""
    if not (folder / FILE).exists():
        return None
    arrays = load_file(folder / FILE)
    if (found := arrays["format"].item()) > FORMAT:
        raise InputError(folder, f"holds summaries of training data of format {found}", "Upgrade neurofold.")

    def under(part: str) -> dict[str, np.ndarray]:
        return {key.split("/")[1]: arrays[key] for key in sorted(arrays) if key.startswith(f"{part}/")}

    parts = [under(part) for part in ("mean", "scale", "axes", "variances")]
    clouds = {name: Cloud(*(part[name] for part in parts)) for name in parts[0]}
    return Familiarity(clouds, arrays["usual"], arrays["ranked"], arrays["fitted"], under("outline"))


def summarise(
    index: pd.DataFrame, study: Study, features: Callable[[Sample], Blocks], outlines: Sequence[Outline]
) -> Familiarity | None:
    """That of the training examples with this index; None if too few can be held out in turn."""
    subjects = _held_out_together(index, study)
    # Frames are judged against their own recording, and may be of any channels.
    if subjects is None or study.preprocessing.frames:
        return None
    # Each class of a recording counts by itself, or a clip that is all seizure would be new to a detector.
    keys = pd.DataFrame({"subject": subjects, "recording": index["recording"].array, "label": index["label"]})
    units = np.where(index["view"] == 0, keys.groupby(list(keys), observed=True).ngroup(), -1)
    present = np.unique(units[units >= 0])
    kept = present[spread(len(present), MAX_UNITS)]
    units[~np.isin(units, kept)] = -1
    sample = sample_of(index, study, units, min(TRAINING_ROWS // len(kept), ROWS))
    if len(np.unique(subjects[sample.first])) < MIN_SUBJECTS:
        return None
    return Familiarity.of(features(sample), units[sample.first], subjects[sample.first], outlines)


def _held_out_together(index: pd.DataFrame, study: Study) -> np.ndarray | None:
    """Each example's subject. For a model of a few known patients, its recording or else block of time."""
    choices = [index["subject"]]
    if not study.folds.unseen_subjects:
        choices += [index["recording"], pd.Series(np.arange(len(index)) * TIME_BLOCKS // len(index))]
    return next((pd.factorize(one)[0] for one in choices if one.nunique() >= MIN_SUBJECTS), None)
