import pandas as pd
import pytest

from neurofold.data.manifests.ratings import read_ratings
from neurofold.errors import InputError

CASES = pd.DataFrame(
    {"subject": ["007", "007", "7", "7"], "recording": list("aabc"), "spectrum": [1, 2, 1, 1]}
)


def read(tmp_path, rows):
    (tmp_path / "ratings.csv").write_text(f"reader,subject,spectrum,rating\n{rows}\n", encoding="utf-8")
    return read_ratings(tmp_path / "ratings.csv", ("healthy", "tumor"), CASES, {"glioma": "tumor"})


def test_ratings_are_classes_under_any_of_their_names(tmp_path):
    ratings = read(tmp_path, "A,007,1,Healthy\nA,007,2,glioma\nB,007,1,")
    assert ratings[["spectrum", "rating"]].to_numpy().tolist() == [[1, 0], [2, 1]]
    assert list(read(tmp_path, "A,7,,tumor")) == ["reader", "subject", "rating"]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("A,007,1,maybe", "is no class"),
        ("A,07,1,tumor", "is not in the data"),
        ("A,007,0,tumor", "count from 1"),
        ("A,7,1,tumor", "fits several files"),
        ("A,007,1,tumor\nA,007,1,healthy", "line 3.*rated this case before"),
        ("Dr A,007,1,tumor\nDr\xa0A,007,1,healthy", "line 3.*rated this case before"),
        (",007,1,tumor", "is blank"),
        ("A,007,1,", "holds no rating"),
    ],
)
def test_a_rating_that_fits_no_case_is_refused(tmp_path, rows, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, rows)
