"""Times of day as a column of a signal has them: too many to parse one by one."""

from collections.abc import Sequence

import numpy as np

from neurofold.readers.tables.clock import DAY_S


def clock_seconds(cells: Sequence[str]) -> np.ndarray | None:
    """Seconds from cells such as `14:30:00.004`, with or without a date before it; None for other text."""
    import pandas as pd

    pattern = (
        r"^(?:(.*?(?:\d|days?))[T ,_]+)?(?:(\d+):)?(\d\d?):(\d\d?(?:[.,:]\d+)?)"
        r" ?([AP]M)?(?:Z| UTC| ?[+-][\d:]+)?$"
    )
    texts = pd.Series(cells, dtype=object).str.strip("'[] ")
    if texts[:100].str.extract(pattern)[3].notna().mean() < 0.5:
        return None
    day, hour, minute, second, half = (part for _, part in texts.str.extract(pattern).items())
    hours = hour.astype(float).fillna(0)
    hours = hours.where(half.isna(), hours % 12 + 12 * (half == "PM"))
    seconds = 3600 * hours + 60 * minute.astype(float) + second.replace("[,:]", ".", regex=True).astype(float)
    seconds, known = seconds.to_numpy(float, copy=True), seconds.notna().to_numpy()
    dates = pd.to_datetime(day[known], format="ISO8601", errors="coerce", utc=True)
    if dates.notna().all():
        seconds[known] += (dates - dates.iloc[0]).dt.total_seconds().to_numpy()
    elif day.notna().any():  # Whichever of day and month comes first, another date is a later one.
        seconds[known] += DAY_S * pd.factorize(day[known])[0]
    else:
        turn = DAY_S if hour.notna().any() else 3600
        seconds[known] += turn * np.cumsum(np.diff(seconds[known], prepend=0) < -turn / 2)
    return seconds
