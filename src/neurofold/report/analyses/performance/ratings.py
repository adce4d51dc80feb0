"""Human readers beside the model, on the cases that they rated."""

from typing import Any, Literal

import numpy as np
import pandas as pd

from neurofold._internal.hashing import checksum
from neurofold.data.manifests.ratings import read_ratings
from neurofold.data.manifests.sources import local_file
from neurofold.errors import InputError
from neurofold.evaluation.metrics import Metrics, roc, score
from neurofold.evaluation.pooling import counted, pool
from neurofold.report.charts.plots import colour, figure
from neurofold.report.numbering import identified
from neurofold.report.results import Results
from neurofold.report.section import Picture, Section, Table
from neurofold.report.wording import BY_HIGHEST_SCORE, METRIC_NAMES, number, positive_note
from neurofold.storage.locations import beside
from neurofold.study.kinds import Analysis
from neurofold.study.spec import implements

TITLE = "Readers and the model"
SHOWN = ("sensitivity", "specificity", "accuracy", "f1", "mcc")


class RatingsAnalysis(Analysis):
    """Human readers' sensitivity and specificity, on the model's ROC curve for the same cases."""

    name: Literal["ratings"] = "ratings"
    path: str | None = None
    """A table of reader, subject, rating and optionally spectrum, relative to the data; null: no section."""

    def files(self) -> tuple[str, ...]:
        """The table, so that a change in it makes a new report."""
        return (self.path,) if self.path else ()

    def check_cohort(self, cohort: Any) -> None:
        if self.path and len(cohort.classes) != 2:
            remedy = "Choose two with labels.classes."
            raise InputError(self.path, "readers are compared on two classes only", remedy)
        for name in self.files():
            with local_file(beside(cohort.folder, name)) as path:
                checksum(path)


@implements(RatingsAnalysis)
def section(spec: RatingsAnalysis, results: Results) -> Section:
    """Each reader's point on the ROC curve. Empty without a table of ratings."""
    if spec.path is None:
        return Section(TITLE, [])
    rated, left_out = _with_predictions(spec.path, results)
    answers = rated.assign(p0=1 - rated["rating"], p1=rated["rating"])
    readers = {str(name): score(rows) for name, rows in answers.groupby("reader")}
    together, model = score(answers), score(rated)
    drawn, (axes,) = figure(height=4.6, width=6)
    if curve := roc(rated, 1):
        axes.plot(
            curve.false_positive_rate, curve.true_positive_rate, label=f"model: AUC {number(model['auc'])}"
        )
    axes.plot([0, 1], [0, 1], ":", color="black", lw=0.8)
    points = np.array([_point(metrics) for metrics in readers.values()])
    axes.scatter(*points.T, 22, colour(1), label="each reader", zorder=3, clip_on=False)
    axes.scatter(*_point(together), 70, colour(6), marker="D", label="all readers", zorder=4)
    axes.scatter(*_point(model), 50, colour(0), marker="s", label="the model's highest score", zorder=4)
    axes.set(xlabel="1 - specificity", ylabel=f"Sensitivity for '{results.classes[1]}'", aspect="equal")
    axes.legend(frameon=False, fontsize=9, loc="lower right")
    sizes = rated.groupby("reader").size()
    lines = [("Model", len(rated), model), ("All readers", len(rated), together)]
    lines += [(f"Reader {name}", sizes[name], metrics) for name, metrics in readers.items()]
    table = pd.DataFrame(
        {"Who": who, "Ratings": count} | {METRIC_NAMES[name]: metrics[name] for name in SHOWN}
        for who, count, metrics in lines
    )
    cases = "spectra, each taken alone" if "spectrum" in rated else "cases"
    caption = (
        f"The model's held-out ROC on the rated {cases}; "
        "a case counts once for each rating. A reader who saw only one class has no point."
    )
    if left_out:
        caption += f" {left_out:,} ratings are left out, as no fold tested their case."
    values = {"model": model, "all_readers": {name: together[name] for name in SHOWN}, "ratings": len(rated)}
    return Section(
        TITLE,
        [Picture(drawn, caption), Table(table, f"{positive_note(results.classes)} {BY_HIGHEST_SCORE}")],
        values=values,
    )


def _point(metrics: Metrics) -> tuple[float, float]:
    specificity, sensitivity = np.array([metrics["specificity"], metrics["sensitivity"]], float)
    return 1 - specificity, sensitivity


def _with_predictions(name: str, results: Results) -> tuple[pd.DataFrame, int]:
    """The ratings of tested cases, with their label, p0 and p1; and how many others there are."""
    from neurofold.training.strategies.bags import on_their_own

    cases = identified(results.examples().index, results.cohort)
    with local_file(beside(results.cohort.folder, name)) as path:
        ratings = read_ratings(path, results.classes, cases, results.study.labels.rename)
    keys, rows = list(ratings.columns.drop(["reader", "rating"])), counted(results.predictions)
    if "spectrum" in keys:
        rows = on_their_own(rows).assign(spectrum=rows["spectrum"] + 1.0)
    else:
        rows = pool(results.study.evaluation.pooling, rows, keys)
    if rows.duplicated(keys).any():
        raise InputError(name, "rates cases that have several labels", "Add a `recording` column.")
    rated = ratings.merge(rows[[*keys, "label", "p0", "p1"]], on=keys)
    if rated.empty:
        raise InputError(name, "rates no case that a fold tested", "Rate cases of the test part.")
    return rated, len(ratings) - len(rated)
