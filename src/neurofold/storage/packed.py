"""A table as JSON and an .npz file. Parquet needs pyarrow, which a light install leaves out."""

import io
from typing import Any

import numpy as np
import pandas as pd
from pydantic import BaseModel


class Columns(BaseModel):
    """Each column's type, and the distinct values of those that hold text, for which the file has codes."""

    types: dict[str, str]
    values: dict[str, list[Any]]


def packed(table: pd.DataFrame) -> tuple[Columns, bytes]:
    """The file holds only numbers."""
    coded = {name: pd.Categorical(column) for name, column in table.items() if not _is_plain(column.dtype)}
    arrays = [coded[name].codes if name in coded else column.to_numpy() for name, column in table.items()]
    file = io.BytesIO()
    np.savez_compressed(file, *arrays, index=table.index.to_numpy())
    values = {name: column.categories.tolist() for name, column in coded.items()}
    return Columns(types=table.dtypes.astype(str).to_dict(), values=values), file.getvalue()


def unpacked(columns: Columns, content: bytes) -> pd.DataFrame:
    """The table that was packed."""
    with np.load(io.BytesIO(content)) as stored:
        arrays = {name: stored[f"arr_{number}"] for number, name in enumerate(columns.types)}
        arrays |= {name: pd.Categorical.from_codes(arrays[name], v) for name, v in columns.values.items()}
        return pd.DataFrame(arrays, stored["index"]).astype(columns.types)


def _is_plain(dtype: Any) -> bool:
    return isinstance(dtype, np.dtype) and dtype.kind in "biuf"
