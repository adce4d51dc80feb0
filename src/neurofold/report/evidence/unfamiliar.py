"""How many held-out recordings their models called unfamiliar."""

from neurofold.errors import Notice
from neurofold.report.results import Results
from neurofold.report.section import Section
from neurofold.training.outcome import unfamiliar_in

TITLE, MOST_NAMED = "Unfamiliar recordings", 10


def section(results: Results) -> Section:
    """Empty where no model can tell. In a test of a stored model, any such recording is warned of."""
    study, rate = results.study, results.study.prediction.unfamiliar_rate
    found = [outcome.table("familiarity") for outcome in results.folds]
    tables = [table for table in found if table is not None]
    if not tables or not rate:
        return Section(TITLE, [])
    names = [name for table in tables for name in unfamiliar_in(table, study)]
    count, distinct = sum(map(len, tables)), sorted(set(names))
    text = f"{len(names)} of {count} held-out recordings are unlike the training data, and so are uncertain"
    if names:
        text += f": {', '.join(distinct[:MOST_NAMED])}" + (" and others" if distinct[MOST_NAMED:] else "")
    text += f". Of recordings like the training data, at most about {rate:.1%} are called so."
    values = {"rate": rate, "recordings": count, "share": len(names) / count, "names": distinct}
    is_test = not results.final.fold.train
    return Section(TITLE, [text], values, notices=(Notice("unfamiliar", text),) if names and is_test else ())
