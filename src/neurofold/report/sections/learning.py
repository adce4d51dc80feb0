"""The report's learning curves."""

from neurofold.report.charts.plots import colour, figure
from neurofold.report.results import Results
from neurofold.report.section import Picture, Section


def learning(results: Results) -> Section | None:
    """The folds' learning curves, for a model that is trained in epochs."""
    tables = (outcome.table("history") for outcome in results.folds)
    histories = [table for table in tables if table is not None]
    if not histories:
        return None
    drawn, axes = figure(1, 2, height=2.8, sharey=True)
    for i, history in enumerate(histories):
        for one, column in zip(axes, ("train_loss", "validation_loss"), strict=True):
            if column in history:
                one.plot(history["epoch"], history[column], color=colour(i), lw=1.2)
                one.plot(
                    history["epoch"][history["kept"]], history[column][history["kept"]], "o", color=colour(i)
                )
    for one, title in zip(axes, ("Training loss", "Validation loss"), strict=True):
        one.set(xlabel="Epoch", ylabel=title)
        one.xaxis.get_major_locator().set_params(integer=True)
    axes[1].set_visible(bool(axes[1].lines))
    caption = (
        "One line per fold; a dot marks the epoch that was kept. Validation data comes "
        "from the fold's training part."
    )
    return Section("Learning curves", [Picture(drawn, caption)])
