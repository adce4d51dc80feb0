"""A recording's values over time, as a table."""

from pathlib import Path
from typing import Any, ClassVar, Literal

import numpy as np
import pandas as pd

from neurofold.errors import InputError
from neurofold.prediction.diagnose import Diagnosis
from neurofold.report.outputs.file_names import finished_files, writing_own
from neurofold.storage.tables import write_table
from neurofold.study.kinds import Output
from neurofold.study.spec import implements
from neurofold.training.trained import Trained

ENDING = ".values.tsv"


class ValuesOutput(Output):
    """For a number over time: a table of each step's value and interval. Validate adds it to such a study."""

    name: Literal["values"] = "values"
    needs_classes: ClassVar[bool] = False

    def check_cohort(self, cohort: Any) -> None:
        if cohort.study.target.name != "course":
            raise InputError("prediction.outputs", "`values` needs a number over time", "Remove it.")


@implements(ValuesOutput)
def write(spec: ValuesOutput, diagnoses: list[Diagnosis], trained: Trained, folder: Path) -> list[Path]:
    """NAME.values.tsv for each recording."""
    files, finished = [], finished_files(folder, ENDING)
    for diagnosis in diagnoses:
        if (paths := finished.get(diagnosis.key)) is None:
            with writing_own(folder, diagnosis, ENDING) as paths:
                write_table(value_table(diagnosis), paths[0])
        files += paths
    return files


def value_table(diagnosis: Diagnosis) -> pd.DataFrame:
    """The columns onset, duration, value, low and high."""
    rows = [
        (one["onset"], one["duration"], one["value"], *(one["interval"] or (np.nan, np.nan)))
        for one in diagnosis.values["values"]
    ]
    return pd.DataFrame(rows, columns=["onset", "duration", "value", "low", "high"])
