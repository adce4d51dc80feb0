"""The contents of a model version: the trained model, and a record of the data that made it."""

import shutil
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from importlib.metadata import requires, version
from pathlib import Path

from packaging.requirements import Requirement
from pydantic import BaseModel

from neurofold._internal.hashing import hash_of
from neurofold.data.cohort import Cohort, Member
from neurofold.data.manifests.entry import Entry
from neurofold.data.validation.facts import Facts
from neurofold.data.validation.similarity_hash import any_alike
from neurofold.errors import Notice
from neurofold.evaluation.answer_context import AnswerContext, read_context
from neurofold.evaluation.calibration import answer_level
from neurofold.evaluation.summary import Summary
from neurofold.prediction.diagnose import Diagnosis, diagnosing
from neurofold.prediction.saved import SavedAnswers
from neurofold.prediction.self_check import self_check, write_self_check
from neurofold.registry.files import CARD, DATA, LINEAGE, verify, write_checksums
from neurofold.registry.lineage.forgotten import NOTICE as FORGOTTEN
from neurofold.registry.signature import EXAMPLE, INPUT, signature
from neurofold.study.code import Plugin, installed_version, plugins_of
from neurofold.study.load import LOCATIONS, changed
from neurofold.training.familiarity.summary import read_familiarity
from neurofold.training.model_info import WEIGHTS
from neurofold.training.outcome import Outcome
from neurofold.training.trained import Trained

TRAINING_ONLY = {"great-expectations", "optuna", "ray"}
READING = ("eeg-vendors", "nwb", "s3", "spec2nii")
"""The extras without which some recordings cannot be opened."""
TRAINED_ON = Notice(
    "trained-on",
    "The model trained on this recording, or on one with nearly the same signal. The answer may only repeat "
    "the label that it was taught, and is surer than one for a new recording.",
)


class Parent(BaseModel, frozen=True):
    """The version that another was adapted from, and for which site."""

    name: str
    version: int
    site: str

    @property
    def reference(self) -> str:
        """NAME/VERSION."""
        return f"{self.name}/{self.version}"


class Lineage(BaseModel, frozen=True):
    """Hashes, by which a later cohort is told apart from this one.

    An id can be guessed from its hash, so they stay in the registry. Format 2 is an export's, and has none.
    """

    format: int = 1
    simulated: bool
    trained_subjects: frozenset[str] = frozenset()
    trained_signals: frozenset[str] = frozenset()
    known_signals: frozenset[str] = frozenset()
    trained_similarity_hashes: frozenset[str] = frozenset()
    parent: Parent | None = None
    forgotten: bool = False
    """Whether it learned from a subject who was forgotten since."""

    @classmethod
    def of(cls, cohort: Cohort, final: Outcome) -> "Lineage":
        """The lineage of a cohort's final model."""
        names = {piece.recording for piece in final.fold.train}
        trained = [member.facts for member in cohort.members if member.name in names]
        return cls(
            simulated=cohort.simulated,
            trained_subjects=frozenset(map(hash_of, final.fold.train_subjects)),
            trained_signals=frozenset(h for facts in trained for h in _signals(facts)),
            trained_similarity_hashes=frozenset(h for facts in trained for h in facts.similarity_hashes),
            known_signals=frozenset(member.facts.signal_hash for member in cohort.members),
        )

    def without_hashes(self) -> "Lineage":
        """What an export holds of it."""
        return Lineage(format=2, simulated=self.simulated, parent=self.parent, forgotten=self.forgotten)

    @property
    def has_hashes(self) -> bool:
        """Whether it can tell whom the model trained on."""
        return self.format == 1

    def has_seen(self, member: Member) -> bool:
        """Whether the model trained on this subject, or on this recording under any name."""
        return hash_of(member.subject) in self.trained_subjects or self.has_seen_signal(member)

    def has_seen_signal(self, member: Member) -> bool:
        """Whether the model trained on these samples."""
        return bool(_signals(member.facts) & self.trained_signals)

    def recognises(self, facts: Facts) -> bool:
        """Whether the model trained on this recording, which may have been saved in another way since."""
        return bool(_signals(facts) & self.trained_signals) or any_alike(
            facts.similarity_hashes, self.trained_similarity_hashes, facts.modality
        )


def _signals(facts: Facts) -> set[str]:
    return set() if facts.is_blank else {facts.signal_hash, *facts.spectrum_hashes}


@dataclass(frozen=True)
class Package:
    """A model version, loaded."""

    trained: Trained
    lineage: Lineage
    faults: tuple[Notice, ...] = ()
    """What its self-check found when it was loaded."""
    context: AnswerContext | None = None
    """Its class summaries and its record in testing, unless it was registered without."""
    card: str = ""

    @classmethod
    def load(cls, folder: Path) -> "Package":
        """Read our files of a model; none of them holds code."""
        verify(folder, folder)
        trained, lineage = Trained.load(folder), Lineage.model_validate_json((folder / LINEAGE).read_bytes())
        card = (folder / CARD).read_text(encoding="utf-8") if (folder / CARD).exists() else ""
        return cls(trained, lineage, tuple(self_check(folder, trained)), read_context(folder), card)

    @property
    def notices(self) -> list[Notice]:
        """What goes with every one of its answers."""
        notices = [FORGOTTEN] if self.lineage.forgotten else []
        if self.lineage.simulated:
            notices.append(Notice("simulated", "The model was trained on simulated data."))
        return [*notices, *self.faults]

    @contextmanager
    def diagnosing(
        self, entries: Sequence[Entry], saved: SavedAnswers | None = None
    ) -> Iterator[list[Diagnosis]]:
        """Diagnose each recording, with this version's warnings."""
        with diagnosing(self.trained, entries, self.notices, saved) as diagnoses:
            yield [
                replace(one, notices=(*one.notices, TRAINED_ON))
                if one.facts and self.lineage.recognises(one.facts)
                else one
                for one in diagnoses
            ]


def write_package(scratch: Path, cohort: Cohort, final: Outcome, summary: Summary, card: str) -> Path:
    """Write an MLflow pyfunc model. It carries our source, so it loads where neurofold is not installed."""
    data = scratch / Path(DATA).name
    data.mkdir()
    shutil.copy(final.folder / WEIGHTS, data)
    if familiarity := read_familiarity(final.folder):
        familiarity.write(data)
    facts = {name: value for name, value in final.info.facts.items() if name != "host"}
    # The fold may come from the cache of a study that differed in what training does not depend on.
    study = changed(cohort.archived_study, {**facts["chosen"], **dict.fromkeys(LOCATIONS)})
    study = study.model_copy(update={"target": final.info.study.target})
    calibration = summary.calibration or final.calibration(study, answer_level(list(summary.levels)))
    plugins = plugins_of(study)
    registered = {"study": study, "facts": facts, "calibration": calibration, "plugins": plugins}
    final.info.model_copy(update=registered).write(data)
    write_self_check(data, Trained.load(data), cohort.members[0].facts)
    (data / CARD).write_text(card, encoding="utf-8")
    if summary.norms:
        summary.norms.write(data)
    (data / LINEAGE).write_text(Lineage.of(cohort, final).model_dump_json(), encoding="utf-8")
    return as_pyfunc(scratch, data, plugins)


def as_pyfunc(scratch: Path, data: Path, plugins: Sequence[Plugin]) -> Path:
    """Seal a version's files with checksums, and make an MLflow model of them within `scratch`."""
    import mlflow.pyfunc

    write_checksums(data)
    needed = [*_libraries(), *sorted({plugin.package for plugin in plugins if plugin.version})]
    mlflow.pyfunc.save_model(
        str(scratch / "pyfunc"),
        loader_module="neurofold_loader",
        data_path=str(data),
        code_paths=_code(scratch),
        pip_requirements=[f"{name}=={version(name).partition('+')[0]}" for name in needed],
        signature=signature(),
        input_example=EXAMPLE,
        metadata={"input": INPUT},
    )
    return scratch / "pyfunc"


def _libraries() -> list[str]:
    """Those that answering needs, and those of the readers' extras that are installed here."""
    names = []
    for each in map(Requirement, requires("neurofold") or []):
        if each.marker is None or (
            any(each.marker.evaluate({"extra": extra}) for extra in READING) and installed_version(each.name)
        ):
            names.append(each.name)
    return [name for name in names if name not in TRAINING_ONLY]


def _code(scratch: Path) -> list[str]:
    """The loader and the source. As one zip, since a server takes a request for each file."""
    package = Path(__file__).parents[1]
    with zipfile.ZipFile(
        scratch / "neurofold.zip", "w", zipfile.ZIP_DEFLATED, compresslevel=1, strict_timestamps=False
    ) as archive:
        for path in sorted(package.rglob("*.py")):
            archive.write(path, path.relative_to(package.parent))
    loader = shutil.copy(package / "registry" / "loader.py", scratch / "neurofold_loader.py")
    return [str(loader), str(archive.filename)]
