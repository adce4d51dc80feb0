"""The JSON of MLflow's scoring protocol, read and written without importing MLflow."""

import json
from typing import Any

import pandas as pd

from neurofold.errors import InputError
from neurofold.progress import log
from neurofold.registry.pyfunc import FileModel

FORMS = ("dataframe_records", "dataframe_split", "instances", "inputs")
REMEDY = 'Send {"dataframe_records": [{"name": ..., "content": ...}]}.'


def refusal(message: str, code: str = "BAD_REQUEST") -> bytes:
    """The body of an error."""
    return json.dumps({"error_code": code, "message": message}).encode()


def score(model: FileModel, body: bytes) -> tuple[int, bytes]:
    """The status and the body that answer a request. No error quotes the request, or shows a traceback."""
    try:
        rows = model.predict(_parse(body)).to_dict("records")
        return 200, json.dumps({"predictions": rows}, default=_plain).encode()
    except InputError as error:
        return 400, refusal(str(error))
    except Exception as error:
        log.exception("A request failed")
        return 400, refusal(f"The request could not be scored ({type(error).__name__}). Check its form.")


def _parse(body: bytes) -> Any:
    """The model's input."""
    try:
        request = json.loads(body)
    except (ValueError, RecursionError):
        raise InputError("request", "is not valid JSON", REMEDY) from None
    if not isinstance(request, dict):
        raise InputError("request", "is not a JSON object", REMEDY)
    forms = [form for form in FORMS if form in request]
    if len(forms) != 1:
        raise InputError("request", f"must hold exactly one of {', '.join(FORMS)}", REMEDY)
    form, data = forms[0], request[forms[0]]
    if form == "dataframe_records" and not isinstance(data, list):
        raise InputError("request", f"its {form} is not a list", REMEDY)
    if form == "dataframe_split":
        if not isinstance(data, dict) or "data" not in data or data.keys() - {"data", "columns", "index"}:
            raise InputError("request", f"its {form} takes `data`, `columns` and `index`", REMEDY)
        return pd.DataFrame(**data)
    return pd.DataFrame(data) if form == "dataframe_records" else data


def _plain(value: Any) -> Any:
    """NumPy's numbers and arrays."""
    return value.tolist()
