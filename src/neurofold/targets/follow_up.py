"""How a label carries a time and an event: `12.5` for an event then, and `12.5+` for none by then."""

from collections.abc import Sequence

from neurofold._internal.text import first_few
from neurofold.errors import InputError
from neurofold.readers.tables.cells import BadCell, is_number, parse_numbers

CENSORED = "+"
CLOCK = "clock"
"""The key of `Labels.notes` that has, by label, the time since the subject's origin and the next landmark."""
CAME = {"event", "dead", "died", "death", "deceased"}
ENDED = {"censored", "censor", "no event", "alive", "living", "lost", "lost to follow-up"}
YES, NO = {"1", "yes", "y", "true", "t"}, {"0", "no", "n", "false", "f"}
OPPOSITES = ("cens", "cnsr", "alive", "living", "survived", "survivor", "free", "lost")
"""In a column with such a name, a yes may well mean that the event did not come."""


def follow_up(time: float, event: bool) -> str:
    """The label for a time from the recording on, at which the event came or else follow-up ended."""
    return repr(float(time)) + ("" if event else CENSORED)


def time_and_event(label: str) -> tuple[float, bool]:
    """What `follow_up` was given."""
    return float(label.removesuffix(CENSORED)), not label.endswith(CENSORED)


def read_times(
    labels: Sequence[str], name: str, decimal_comma: bool = False
) -> dict[str, tuple[float, bool]]:
    """The same of labels as people type numbers. Those that hold no time of 0 or more are left out."""
    labels = [label for label in labels if is_number(label.removesuffix(CENSORED))]
    try:
        times = parse_numbers([label.removesuffix(CENSORED) for label in labels], decimal_comma=decimal_comma)
    except BadCell as error:
        raise InputError(name, f"'{labels[error.index]}' {error.cause}", error.remedy) from None
    found = zip(labels, map(float, times), strict=True)
    return {label: (time, not label.endswith(CENSORED)) for label, time in found if 0 <= time < float("inf")}


def read_events(cells: Sequence[str], values: Sequence[str], column: str, source: str) -> list[bool | None]:
    """Whether each cell says that the event came; None for a blank one. Any `values` say which do."""
    words = [_word(cell) for cell in cells]
    present = set(words) - {""}
    remedy = "Name the values that mean the event, as in --set 'target.event_values=[{}]'."
    if values:
        came = set(map(_word, values))
        # YAML has made a truth value of a bare yes or no.
        came |= (YES if "true" in came else set()) | (NO if "false" in came else set())
    elif not (present <= CAME | ENDED | YES | NO):
        cause = (
            f"the column '{column}' holds {first_few(sorted(present), 6)}, of which any may mean the event"
        )
        raise InputError(
            source, cause, "Write 1 for it and 0 for censored. Or: " + remedy.format(max(present))
        )
    elif present & (YES | NO) and any(part in column.casefold() for part in OPPOSITES):
        cause = f"in a column named '{column}', {max(present)} may mean the event or the end of follow-up"
        raise InputError(source, cause, remedy.format(min(present)))
    else:
        came = CAME | YES
    return [word in came if word else None for word in words]


def _word(cell: str) -> str:
    """A spreadsheet writes 1 as 1.0 or 1,00."""
    whole, _, decimals = cell.replace(",", ".").partition(".")
    return whole if whole.isdigit() and not decimals.strip("0") else cell.strip().casefold()
