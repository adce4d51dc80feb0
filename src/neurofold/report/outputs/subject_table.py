"""One diagnosis for a subject with several files, made as the study's figures by subject were."""

from pathlib import Path
from typing import Literal

from neurofold.data.preprocessing.examples import concatenate
from neurofold.evaluation.pooling import probabilities_in
from neurofold.prediction.diagnose import Diagnosis
from neurofold.report.outputs.file_names import joint_files
from neurofold.storage.tables import write_table
from neurofold.study.kinds import Output
from neurofold.study.spec import implements
from neurofold.training.outcome import mostly_of, unfamiliar_in
from neurofold.training.trained import Trained


class SubjectTable(Output):
    """Where a manifest gives a subject several files, subjects.csv: one diagnosis from all of them."""

    name: Literal["subject-table"] = "subject-table"


@implements(SubjectTable)
def write(spec: SubjectTable, diagnoses: list[Diagnosis], trained: Trained, folder: Path) -> list[Path]:
    """subjects.csv, unless every subject has one file. It predicts anew, since a bag may span files."""
    named = [one.examples for one in diagnoses if one.entry.subject and one.examples]
    if len({one.entry.subject for one in diagnoses} - {None}) >= len(named):
        return []
    classes = trained.info.classes
    predictions, p_values = trained.assess(concatenate(named))
    pooled = trained.answers(predictions, "subject")
    pooled["uncertain"] |= mostly_of(unfamiliar_in(p_values, trained.info.study), pooled, predictions)
    labels = [classes[i] for i in pooled["answer"]]
    table = pooled[["subject", "segments"]].assign(label=labels, uncertain=pooled["uncertain"])
    table[[f"p_{name}" for name in classes]] = probabilities_in(pooled).to_numpy()
    paths = joint_files(folder, diagnoses, "subjects.csv")
    write_table(table.assign(predicted_class=labels), paths[0])
    return paths
