"""The JSON of MLflow's scoring protocol, read without importing MLflow."""

import codecs
import json
import re
from collections.abc import Collection
from pathlib import Path
from typing import IO, Any

import pandas as pd
from pydantic import BaseModel, Field, ValidationError, field_validator

from neurofold.errors import InputError
from neurofold.prediction.received import Received
from neurofold.registry.pyfunc import received_in

FORMS = ("dataframe_records", "dataframe_split", "instances", "inputs")
REMEDY = 'Send {"dataframe_records": [{"name": ..., "content": ...}]}.'
MAX_VALUES = 1_000_000
"""A parsed value takes dozens of times the bytes of its text. Files in base64 are few values."""


class Row(BaseModel, coerce_numbers_to_str=True):
    """One file of a request."""

    name: str | None = Field(default=None, max_length=4096)
    content: str | None = None
    case: str | None = None
    unit: str | None = None
    positions: str | None = None
    rate_hz: float | None = None
    spectrometer_mhz: float | None = None
    bandwidth_hz: float | None = None

    @field_validator("case", mode="before")
    @classmethod
    def _whole(cls, case: Any) -> Any:
        """In a column with a gap, pandas writes case 17 as 17.0."""
        return int(case) if isinstance(case, float) and case.is_integer() else case


def read_json(body: IO[bytes], folder: Path, covariates: Collection[str] = ()) -> Received:
    """Save a request's files in the folder, and give the recordings among them."""
    return received_in([_checked(row) for row in _rows(body)], folder, covariates)


def _checked(row: Any) -> dict[str, Any]:
    given = row if isinstance(row, dict) else {}
    try:
        others = {key: value for key, value in given.items() if key not in {"path", *Row.model_fields}}
        return others | dict(Row.model_validate({k: v for k, v in given.items() if pd.isna(v) is not True}))
    except ValidationError as error:
        first = error.errors(include_input=False)[0]
        raise InputError(
            "request", f"a row's `{first['loc'][0]}` is wrong ({first['msg']})", REMEDY
        ) from None


def _text(body: IO[bytes]) -> str:
    """In ASCII, since for one wider character in a name Python makes all the text up to 4 times as large."""
    # One buffer, which the system takes back at once. Each thread's allocator would keep many small ones.
    decoder, text, values = codecs.getincrementaldecoder("utf-8-sig")(), bytearray(), 0
    while chunk := body.read(2**16):
        values += sum(chunk.count(mark) for mark in b",[{" if mark in chunk)
        if values > MAX_VALUES:
            raise InputError("request", f"holds more than {MAX_VALUES:,} values", REMEDY)
        piece = decoder.decode(chunk)
        if not piece.isascii():
            piece = re.sub(r"[^\x00-\x7f]+", lambda run: json.dumps(run[0])[1:-1], piece)
        text += piece.encode()
    decoder.decode(b"", final=True)
    return text.decode()


def _rows(body: IO[bytes]) -> list[Any]:
    try:
        request = json.loads(_text(body))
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
    try:
        if form == "dataframe_split":
            if not isinstance(data, dict) or "data" not in data or data.keys() - {"data", "columns", "index"}:
                raise InputError("request", f"its {form} takes `data`, `columns` and `index`", REMEDY)
            return pd.DataFrame(**data, dtype=object).to_dict("records")
        if isinstance(data, dict) and all(isinstance(column, list | dict) for column in data.values()):
            return pd.DataFrame(data, dtype=object).to_dict("records")
    except (ValueError, TypeError):
        raise InputError("request", f"its {form} is not a table", REMEDY) from None
    return data if isinstance(data, list) else [data]
