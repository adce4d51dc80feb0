"""A made-up recording and what a model said of it, to tell whether today's code still says the same.

It passes through all that a real one does but the reader. It is drawn from noise, and holds nobody's signal.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np
from pydantic import BaseModel
from safetensors.numpy import load_file, save_file

from neurofold._internal.progress import CONSOLE, log
from neurofold.data.manifests.entry import Entry
from neurofold.data.preprocessing.axes import ppm_of
from neurofold.data.preprocessing.channels import select
from neurofold.data.validation.facts import Facts
from neurofold.errors import InputError, Notice
from neurofold.prediction.diagnose import diagnosing
from neurofold.readers.channels import from_fetchers, in_memory
from neurofold.readers.recording import Hints, Recording, Spectra
from neurofold.study.load import changed
from neurofold.training.trained import Trained

ANSWER, INPUT = "self-check.json", "self-check.safetensors"
FORMAT, ROWS, SPECTRA = 1, 8, 3
UNCHECKED = {
    "preprocessing.skip_s": 0,
    "preprocessing.clean": "never",
    "validation.min_duration_s": 0,
    "validation.waived_checks": "all",
}
"""The made-up recording is short, and is no brain's."""
TOLERANCE = 0.01
"""In log scores, and as a share of them: above what another CPU's rounding does."""


class Answer(BaseModel, frozen=True):
    """The first examples' outputs, and for classes the recording's probabilities."""

    scores: list[list[float]]
    probabilities: list[float]

    def agrees(self, other: "Answer") -> bool:
        """Whether they differ by no more than rounding."""
        pairs = (self.scores, other.scores), (self.probabilities, other.probabilities)
        return all(np.shape(a) == np.shape(b) and np.allclose(a, b, TOLERANCE, TOLERANCE) for a, b in pairs)


class Record(BaseModel, frozen=True):
    """What is stored beside the input."""

    format: int = FORMAT
    channels: tuple[str, ...]
    rate_hz: float | None
    answer: Answer


def write_self_check(folder: Path, trained: Trained, like: Facts) -> None:
    """Store one whose channels and rate are those of a training recording."""
    spec, rng = trained.info.study.preprocessing, np.random.default_rng(0)
    selection = select(like.channels, spec)
    channels = [like.channels[row] for row in selection.sources]
    rate_hz = min((channel.rate_hz for channel in channels), default=None)
    if rate_hz:
        samples = round((spec.window_s + (spec.stride_s or spec.window_s)) * rate_hz) + 2
        noise = np.fft.rfft(rng.normal(size=samples)) / np.sqrt(1 + np.fft.rfftfreq(samples, 1 / rate_hz))
        values = np.fft.irfft(noise, samples)
    else:
        ppm = ppm_of(spec)
        assert ppm is not None
        peaks = 1 / (1 + np.square((ppm - np.array([[2.01], [3.03], [3.22]])) / 0.04))
        values = rng.uniform(0.4, 1, (SPECTRA, len(peaks))) @ peaks + rng.normal(0, 0.03, (SPECTRA, len(ppm)))
    # At the usual amplitude, since far from it the scores would say the same whatever the code did.
    amplitude = 10 ** np.median([profile[0] for profile in trained.info.profiles] or [1])
    values = (values * amplitude / values.std()).astype(np.float32)
    names = selection.names if selection.repair.weights else tuple(channel.name for channel in channels)
    try:
        record = Record(channels=names, rate_hz=rate_hz, answer=_answer(trained, values, names, rate_hz))
    except InputError as error:
        log.warning("The version has no self-check, as the model refuses made-up input: %s", error)
        return
    save_file({"input": values}, folder / INPUT)
    (folder / ANSWER).write_text(record.model_dump_json(), encoding="utf-8")


def self_check(folder: Path, trained: Trained) -> list[Notice]:
    """A warning if the installed code does not reproduce the stored answer. Older versions have none."""
    if not (folder / ANSWER).exists():
        return []
    record = Record.model_validate_json((folder / ANSWER).read_bytes())
    try:
        now = _answer(trained, load_file(folder / INPUT)["input"], record.channels, record.rate_hz)
        if record.answer.agrees(now):
            return []
    except InputError as error:
        log.warning("The self-check was refused: %s", error)
    made_with = [f"neurofold {trained.info.code_version}", *map(str, trained.info.plugins)]
    message = (
        "The installed code does not reproduce this version's self-check, so its answers may differ from "
        f"those that were validated. Install what made it ({', '.join(made_with)}), or retrain."
    )
    return [Notice("self-check", message)]


def _answer(trained: Trained, values: np.ndarray, channels: tuple[str, ...], rate_hz: float | None) -> Answer:
    study = changed(trained.info.study, UNCHECKED)
    naming = study.preprocessing.channel_names
    if naming != "auto":
        # Without the rest of their recording and its sidecars, these channels could be judged otherwise.
        kind = "scalp" if naming == "scalp" else "eeg"
        types = dict.fromkeys(channels, kind) | study.preprocessing.channel_types
        study = changed(study, {"preprocessing.channel_types": types})
    content: Recording | Spectra
    if rate_hz:
        # One trace serves for any number of channels: each is that trace plus a copy with its own delay.
        traces = [(values + 2 * np.roll(values, 37 * (i + 1))) / 5**0.5 for i in range(len(channels))]
        content = from_fetchers(
            Path(INPUT), list(map(in_memory, traces)), len(values), rate_hz, Hints(unit="uV"), channels
        )
    else:
        content = Spectra(np.asarray(ppm_of(study.preprocessing)), values)
    brief = replace(trained, info=trained.info.model_copy(update={"study": study}))
    stage = trained.info.covariates
    cells = {one.name: one.example for one in stage.covariates} if stage else {}
    silence = CONSOLE.set(None)
    try:
        with diagnosing(brief, [Entry("self-check", "self-check", columns=cells, content=content)]) as (
            found,
        ):
            if found.error:
                raise found.error
            scores = trained.info.target.outputs(found.segments)[:ROWS].tolist()
            return Answer(scores=scores, probabilities=list(found.probabilities.values()))
    finally:
        CONSOLE.reset(silence)
