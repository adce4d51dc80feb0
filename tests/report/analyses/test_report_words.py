import numpy as np
import pandas as pd
import pytest

from neurofold.report.analyses.performance.report_words import word_ratios

REPORTS = pd.DataFrame(
    [
        ("a", "Small, small slowing: Smith", True),
        ("b", "small SLOWING 12.03.1970 marked marked", False),
        ("c", "Marked slowing slowing slowing", False),
    ],
    columns=["subject", "text", "wrong"],
)


def test_ratios_of_relative_frequencies():
    ratios = word_ratios(REPORTS, 1).set_index("word")["ratio"]
    assert list(ratios.items()) == [
        ("smith", np.inf),
        ("small", pytest.approx(4)),
        ("slowing", 0.5),
        ("marked", 0),
    ]


def test_a_word_of_too_few_subjects_is_withheld():
    assert word_ratios(REPORTS, 2)["word"].tolist() == ["small", "slowing", "marked"]


def test_without_errors_there_is_nothing_to_compare():
    assert word_ratios(REPORTS[1:], 1).empty
