"""What a registered model tells MLflow of its input and output, without predicting anything."""

import base64
from typing import Any

import pandas as pd

INPUT = (
    "Raw files: a path, a list of paths, or a table with `path`, or with `name` and `content` (bytes or "
    "base64). Optional columns: rate_hz, unit, positions, spectrometer_mhz and bandwidth_hz. "
    "A model with covariates needs a column for each. A server opens no path."
)
EXAMPLE = pd.DataFrame(
    {"name": ["recording.edf"], "content": [base64.b64encode(b"The file's bytes").decode()]}
)


def signature() -> Any:
    """The columns of the answer.

    It declares no input, since MLflow would enforce that: named columns would turn a path or a list into an
    empty table, and one unnamed column would drop a table's others.
    """
    from mlflow.models import ModelSignature
    from mlflow.types.schema import Array, ColSpec, DataType, Map, Object, Property, Schema

    text, number = DataType.string, DataType.double
    columns = [
        ColSpec(text, "path"),
        ColSpec(text, "label", required=False),
        ColSpec(text, "answer", required=False),
        ColSpec(DataType.boolean, "uncertain"),
        ColSpec(Map(number), "probabilities"),
        ColSpec(Array(Object([Property("code", text), Property("message", text)])), "warnings"),
        ColSpec(text, "error", required=False),
        ColSpec(number, "value", required=False),
        ColSpec(Array(number), "interval", required=False),
    ]
    return ModelSignature(outputs=Schema(list(columns)))
