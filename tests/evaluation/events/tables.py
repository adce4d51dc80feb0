"""Tables of steps, as a detector of some skill would score them."""

import numpy as np
import pandas as pd
from scipy.special import expit


def steps(rng, subjects=4, seconds=3600, events=3, event_s=40, effect=3.0, step_s=1.0, files=1):
    """Noise of 1.5 in log odds, with the `effect` added within the marks."""
    tables = []
    for subject, file in np.ndindex(subjects, files):
        onsets = np.arange(round(seconds / step_s)) * step_s
        mark = np.full((len(onsets), 2), np.nan)
        for start in (np.arange(events) + rng.uniform(0.1, 0.7, events)) * seconds / max(events, 1):
            stop = start + event_s * rng.uniform(0.6, 1.4)
            mark[(onsets + step_s > start) & (onsets < stop)] = start, stop
        odds = rng.normal(-4, 1.5, len(onsets)) + effect * ~np.isnan(mark[:, 0])
        columns = {"onset_s": onsets, "stop_s": onsets + step_s, "predicted_score": expit(odds)}
        truth = {"label": 0, "true_onset_s": mark[:, 0], "true_stop_s": mark[:, 1]}
        tables.append(
            pd.DataFrame({"subject": f"s{subject}", "recording": f"s{subject}-{file}"} | columns | truth)
        )
    return pd.concat(tables, ignore_index=True)
