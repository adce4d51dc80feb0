"""All of a stored model but its weights. Reading it needs no torch."""

from pathlib import Path
from typing import Any

from pydantic import BaseModel, Field, ValidationError

from neurofold.electrodes.montage import Montage
from neurofold.errors import InputError
from neurofold.evaluation.audit.drift import Profiles, ProfileSummary
from neurofold.evaluation.calibration import Calibration
from neurofold.models.blend.feature_ridge import TRAINING_LANDMARKS, FeatureModel
from neurofold.signal.equipment import Equalise
from neurofold.signal.montages import Reorder
from neurofold.storage.workspace import read_json, write_json
from neurofold.study.code import Plugin, methods_in
from neurofold.study.kinds import Model, PatientRows
from neurofold.study.plugins import VARIABLE
from neurofold.study.schema import Study
from neurofold.targets.base import Target, target_of
from neurofold.training.covariates.stage import CovariateStage
from neurofold.training.equipment.summary import EquipmentSummary

FORMAT = 2
INFO, WEIGHTS = "model.json", "weights.safetensors"


class ModelInfo(BaseModel, frozen=True, serialize_by_alias=True):
    """All of a model but its weights. `study` is the one it was trained by, after any search."""

    format: int = FORMAT
    study: Study
    classes: tuple[str, ...]
    example: tuple[int, ...]
    channels: tuple[str, ...]
    code_version: str
    montage: Montage = Montage()
    profile_summary: ProfileSummary | None = None
    """Of the training recordings' amplitudes and band shares, to tell when new data is unlike them."""
    recording_profiles: tuple[tuple[float, ...], ...] = Field((), alias="profiles")
    """What a model of format 1 has in its place: a row for each training recording."""
    equipment: EquipmentSummary | None = None
    """What the adjustment to another site's equipment is fitted against."""
    sites: dict[str, Equalise] = Field(default_factory=dict)
    """If it is harmonised: the adjustment of each site that it knows."""
    covariates: CovariateStage | None = None
    """If its study has any: what joins them with the signal's outputs."""
    plugins: tuple[Plugin, ...] = ()
    """What it needs beside neurofold."""
    calibration: Calibration | None = None
    """Set when the model is registered. A rule for intervals is set when it is fitted."""
    facts: dict[str, Any] = Field(default_factory=dict)
    """Counts of parameters and examples, the device, and the keys that a search chose."""

    @property
    def target(self) -> Target:
        """What it predicts."""
        return target_of(self.study, self.classes)

    @property
    def profiles(self) -> Profiles:
        """What the drift check compares new recordings with."""
        return self.profile_summary.sample() if self.profile_summary else self.recording_profiles

    def patient_rows(self) -> list[PatientRows]:
        """The parts of its weights that stand for single patients, with what each reveals."""
        models = [method for method in methods_in(self.study.model) if isinstance(method, Model)]
        found = [model.patient_rows() for model in models]
        if self.format == 1 and any(isinstance(one, FeatureModel) and one.kernel == "rbf" for one in models):
            found.append(TRAINING_LANDMARKS)
        return [rows for rows in dict.fromkeys(found) if rows]

    def write(self, folder: Path) -> None:
        """Store it in a folder."""
        write_json(folder / INFO, self.model_dump(mode="json"))


def read_info(folder: Path) -> ModelInfo:
    """Read what `ModelInfo.write` stored."""
    stored = read_json(folder / INFO)
    if stored["format"] > FORMAT:
        raise InputError(folder, f"holds a model of format {stored['format']}", "Upgrade neurofold.")
    try:
        return _matching_by_name(ModelInfo.model_validate(stored))
    except ValidationError as error:
        problems = " ".join(item["msg"].removeprefix("Value error, ") for item in error.errors())
        plugins = [Plugin(**one) for one in stored.get("plugins", ())]
        missing = [one for one in plugins if f"unknown name '{one.method}'" in problems] or plugins
        listed = "; ".join(f"'{one.method}' from {one}" for one in missing)
        remedy = f"Install what it needs, or name that in {VARIABLE}." if listed else "Upgrade neurofold."
        cause = f"needs {listed}" if listed else "cannot be read"
        name = stored.get("study", {}).get("name")
        raise InputError(f"the model {name}", f"{cause} ({problems.rstrip('.')})", remedy) from None


def _matching_by_name(info: ModelInfo) -> ModelInfo:
    """Format 1 left `channels: all` unresolved, and so took any file's channels in that file's order."""
    spec = info.study.preprocessing
    is_ordered = any(isinstance(transform, Reorder) for transform in spec.signal)
    if spec.frames or spec.channels != "all" or not any(info.channels) or is_ordered:
        return info
    spec = spec.model_copy(update={"signal": (*spec.signal, Reorder(channels=info.channels))})
    return info.model_copy(update={"study": info.study.model_copy(update={"preprocessing": spec})})
