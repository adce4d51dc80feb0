import numpy as np
import pandas as pd
import pytest

from neurofold.storage.packed import Columns, packed, unpacked


@pytest.mark.parametrize("rows", [slice(None), slice(1, None), slice(0)])
def test_a_table_comes_back_as_it_was(rows):
    table = pd.DataFrame(
        {
            "index": np.float32([0.1, np.nan, np.inf]),
            "file": ["007", None, "é\0"],
            "subject": pd.Categorical(["b", "a", "b"], ["b", "unused", "a"]),
            "label": np.int8([-1, 0, 1]),
            "control": [True, False, True],
        }
    )[rows]
    columns, content = packed(table)
    pd.testing.assert_frame_equal(
        unpacked(Columns.model_validate_json(columns.model_dump_json()), content), table, check_exact=True
    )
