"""The result of measuring one recording, in the same form for EEG and for spectra."""

from dataclasses import dataclass
from itertools import groupby

from pydantic import BaseModel, Field

GOOD = "."
FAULTS = {
    "m": "missing",
    "f": "flat",
    "s": "saturated",
    "c": "clipped",
    "n": "noisy",
    "u": "unrelated",
    "b": "bridged",
}
"""What can be wrong with a channel in one frame, by its letter in `Quality.channels`.

A clipped channel touches the amplifier's limits, and a saturated one stays there.
"""
LOST, REPAIRED = "mfs", "mfscnu"
"""The letters of the faults that leave no signal, and of those that cleaning repairs."""
FRAME_S = 2


@dataclass(frozen=True)
class Measure:
    """A number that is taken of each recording. Beyond `low` or `high`, a published limit is missed."""

    name: str
    unit: str = ""
    low: float | None = None
    high: float | None = None
    artefact: bool = False
    """Whether it is a burden of artefacts, which a model must not take for the condition."""
    acquisition: bool = False
    """Whether it otherwise tells how the recording was made. The audit tries both kinds as confounds."""

    @property
    def title(self) -> str:
        """Its name with its unit, for a table."""
        name = self.name[0].upper() + self.name[1:]
        return f"{name} ({self.unit})" if self.unit else name

    @property
    def limit(self) -> str:
        """Its limits in words, if it has any."""
        sides = {"at least": self.low, "at most": self.high}
        return ", ".join(f"{words} {value:g}" for words, value in sides.items() if value is not None)

    def is_missed_by(self, value: float) -> bool:
        """Whether a value lies beyond its limit."""
        return (self.low is not None and value < self.low) or (self.high is not None and value > self.high)


MEASURES = {
    "bad_share": Measure("share of bad channels", "of all channels' time", acquisition=True),
    "blinks_per_minute": Measure("blinks", "per minute", artefact=True),
    "muscle_share": Measure("muscle", "share of the time", artefact=True),
    "movement_share": Measure("movement", "share of the time", artefact=True),
    "pops_per_minute": Measure("electrode pops", "per minute", artefact=True),
    # The two limits are the consensus of Wilson et al. 2019. Lipids and ratios have none: they are findings.
    "snr": Measure("signal-to-noise ratio", low=3, acquisition=True),
    "linewidth_ppm": Measure("linewidth", "ppm", high=0.1, acquisition=True),
    "water_ratio": Measure("residual water", "times the tallest metabolite", acquisition=True),
    "lipid_ratio": Measure("lipid and lactate", "times the tallest metabolite"),
    "phase_deg": Measure("phase correction", "degrees"),
    "phase_deg_per_ppm": Measure("first-order phase correction", "degrees per ppm"),
    "shift_ppm": Measure("frequency correction", "ppm"),
    "naa_to_creatine": Measure("NAA/Cr"),
    "choline_to_creatine": Measure("Cho/Cr"),
    "choline_to_naa": Measure("Cho/NAA"),
    "unusable_share": Measure("unusable spectra", "share of the spectra"),
}


class Quality(BaseModel, frozen=True):
    """What could not be measured, as blinks cannot without frontal electrodes, is absent."""

    measures: dict[str, float] = Field(default_factory=dict)
    """By the keys of `MEASURES`."""
    unusable: dict[str, str] = Field(default_factory=dict)
    """By the name of each check that it fails: the cause, as it follows the recording's name."""
    channels: dict[str, str] = Field(default_factory=dict)
    """For each EEG channel a letter per frame: `GOOD`, or one of `FAULTS`."""
    onsets_s: tuple[float, ...] = ()
    """Those of the frames. A long recording is measured on pieces that are spread over it."""

    def measured(self) -> list[tuple[Measure, float]]:
        """Its measures with their values, in the order of `MEASURES`."""
        return [(measure, self.measures[key]) for key, measure in MEASURES.items() if key in self.measures]

    def in_words(self, channel: str) -> str:
        """A channel's `shares`."""
        return ", ".join(f"{fault} {share:.1%}" for fault, share in self.shares(channel).items())

    def shares(self, channel: str) -> dict[str, float]:
        """The share of the time for which a channel has each fault, if it ever has it."""
        letters = self.channels[channel]
        return {name: letters.count(key) / len(letters) for key, name in FAULTS.items() if key in letters}

    def stretches(self, channel: str) -> list[tuple[float, float, str]]:
        """The onset, duration and fault of each of a channel's bad stretches."""
        frames = list(zip(self.channels[channel], self.onsets_s, strict=True))
        # Within a run of successive frames, the onset less the frame's own place stays the same.
        keys = [(letter, round(onset_s - FRAME_S * place)) for place, (letter, onset_s) in enumerate(frames)]
        found, place = [], 0
        for (letter, _), run in groupby(keys):
            count = len(list(run))
            if letter != GOOD:
                found.append((self.onsets_s[place], float(count * FRAME_S), FAULTS[letter]))
            place += count
        return found
