import pandas as pd
import pytest

from neurofold.data.folds.plan import plan_folds
from neurofold.errors import InputError
from neurofold.study.load import changed
from neurofold.study.schema import Study

SITES = ["Bonn"] * 3 + ["bonn "] + ["Kiel"] * 4 + ["a/b"] * 4


def plan(sites=SITES, subjects="abcdefghijkl", labels=(0, 1) * 6, column="Site"):
    table = pd.DataFrame({"subject": list(subjects), "label": labels, "manifest.site": sites})
    table = table.assign(recording=[f"{i:02}.edf" for i in range(12)], split=None, duration_s=1.0)
    return plan_folds(changed(Study(), {"folds": {"name": "by-column", "column": column}}), table, ("x", "y"))


def test_each_site_is_tested_by_a_model_of_the_others():
    found = {f.name: ("".join(f.test_subjects), "".join(f.train_subjects)) for f in plan().folds}
    assert found == {
        "fold-1-Bonn": ("abcd", "efghijkl"),
        "fold-2-Kiel": ("efgh", "abcdijkl"),
        "fold-3-a-b": ("ijkl", "abcdefgh"),
    }
    assert len(plan().final.train_subjects) == 12


def test_a_subject_of_two_sites_is_never_on_both_sides():
    planned = plan(subjects="abcdafghijkl")
    assert ["a" in fold.train_subjects for fold in planned.folds] == [False, False, True]
    assert [notice.code for notice in planned.notices] == ["subject-overlap"]


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"column": "sight"}, "no further column 'sight'"),
        ({"sites": [*SITES[:-1], None]}, "empty for 11.edf"),
        ({"sites": ["Bonn"] * 12}, "the same 'site'"),
        ({"labels": [0, 1] * 2 + [0] * 8}, "whose 'site' is 'Bonn'"),
    ],
)
def test_a_column_that_cannot_divide_the_cohort_is_refused(change, said):
    with pytest.raises(InputError, match=said):
        plan(**change)
