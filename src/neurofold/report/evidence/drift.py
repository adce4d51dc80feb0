"""How a test cohort differs from a model's training data."""

import pandas as pd

from neurofold.evaluation.audit.drift import DRIFT_P, Measures
from neurofold.report.section import Section, Table


def section(measures: Measures, recordings: int, bands: dict[str, str]) -> Section:
    """Its values are those that the gate stores of new recordings."""
    rows = [
        (bands.get(name, name), m["ratio"], m["p"], "differs" if m["p"] < DRIFT_P else "")
        for name, m in measures.items()
    ]
    text = (
        "Each recording's amplitude, and its share of power in six bands, beside those of the training "
        "recordings. A difference may come from the equipment or from the patients, and may explain a "
        "fall in the figures."
    )
    table = Table(
        pd.DataFrame(rows, columns=["Measure", "Ratio of the medians", "p", "Verdict"]),
        "Kolmogorov-Smirnov tests, corrected for the number of measures.",
    )
    return Section(
        "Drift",
        [text, table] if rows else [],
        {"new_recordings": recordings, "measures": measures, "bands": bands},
    )
