"""The report's sections on how well the model did."""

import numpy as np
import pandas as pd

from neurofold.evaluation.metrics import RANKED, Scorer, roc, score
from neurofold.evaluation.pooling import at_level, counted, probabilities_in
from neurofold.evaluation.summary import Answered
from neurofold.explain.signals import evenly_spaced
from neurofold.report.charts.plots import GREY, colour, figure
from neurofold.report.charts.svg import INK, LETTER, WIDTH, Axes, Canvas, shortened
from neurofold.report.results import Results
from neurofold.report.section import Picture, Section, Table
from neurofold.report.wording import METRIC_NAMES, number, with_interval

NAMED_SUBJECTS, MAX_DOTS, SIDE = 45, 2000, 280


def performance(results: Results) -> Section:
    """Metrics at every level, ROC, confusion matrix and folds."""
    classes, name, level = results.classes, results.level, results.levels[results.level]
    given = {key: Answered.of(table, results.study) for key, table in results.answers.items()}
    overall = pd.DataFrame(
        {"Metric": list(METRIC_NAMES.values())}
        | {
            f"By {key} (n = {one.count:,})" + ", highest score" * (key not in given): [
                with_interval(one if metric in RANKED else given.get(key, one), metric)
                for metric in METRIC_NAMES
            ]
            for key, one in reversed(results.levels.items())
        }
    )
    answers = results.answers[results.answer_level]
    per_fold = {fold: score(rows) for fold, rows in answers.groupby("fold")}
    sides = (
        f"'{classes[1]}' is the positive class"
        if len(classes) == 2
        else "Each class is taken against the rest and the results are averaged"
    )
    canvas = Canvas(0)
    _draw_roc(canvas, results)
    _draw_confusion(canvas, np.array(given[results.answer_level].confusion), classes)
    shown = ["accuracy", "balanced_accuracy", "sensitivity", "specificity"]
    folds = pd.DataFrame(
        {"Fold": outcome.fold.name, "Test subjects": len(outcome.fold.test_subjects)}
        | {"AUC": level.per_fold.get(outcome.fold.name, {}).get("auc", np.nan)}
        | {METRIC_NAMES[m]: per_fold.get(outcome.fold.name, {}).get(m, np.nan) for m in shown}
        for outcome in results.folds
    )
    scorer = Scorer(answers)
    each = pd.DataFrame(
        {"Class": own} | scorer.per_class(i) | {metric: level.per_class[own][metric] for metric in RANKED}
        for i, own in enumerate(classes)
    ).rename(columns=METRIC_NAMES)
    note = f", by {name}"
    if name != results.answer_level:
        note = f": the AUC by {name}, the answers by {results.answer_level}"
    return Section(
        "Performance",
        [
            canvas.drawing(
                f"Left: ROC by {name}, over all held-out predictions; the dashed line is chance. Right: "
                f"{results.answer_level}s by true class and answer."
            ),
            Table(
                overall,
                f"Over all held-out predictions. {sides}. Answers are those of the predict command, unless "
                "a column says otherwise. In brackets, 95% intervals over subjects; they leave out the "
                "variation between trainings.",
            ),
            *[Table(each, f"Each class against the rest{note}.")] * (len(classes) > 2),
            Table(folds, f"Each fold{note}. A dash marks what its test part cannot tell."),
        ],
    )


def _draw_roc(canvas: Canvas, results: Results) -> None:
    level, axes = results.levels[results.level], Axes(canvas, (60, 10, SIDE, SIDE), (0, 1), (0, 1))
    axes.x_axis("1 \N{MINUS SIGN} specificity")
    axes.y_axis("Sensitivity")
    axes.diagonal()
    named = {}
    if len(results.classes) == 2 and len(results.folds) > 1:
        for _, rows in results.predictions.groupby("fold", observed=True):
            if curve := roc(at_level(results.study.evaluation.pooling, rows, results.level), 1):
                axes.line(np.array(curve.false_positive_rate), np.array(curve.true_positive_rate), GREY, 0.7)
                named["single folds"] = GREY
    for name, curve in level.roc.items():
        shade = colour(results.classes.index(name))
        axes.line(np.array(curve.false_positive_rate), np.array(curve.true_positive_rate), shade, 2.4)
        named[f"{name}: AUC {number(level.per_class[name]['auc'])}"] = shade
    canvas.legend(60, SIDE + 62, sorted(named.items(), key=lambda item: item[1] == GREY))


def _draw_confusion(canvas: Canvas, matrix: np.ndarray, classes: tuple[str, ...]) -> None:
    shares = matrix / np.maximum(matrix.sum(axis=1, keepdims=True), 1)
    size, names = SIDE / len(classes), [shortened(name, 20) for name in classes]
    left, widest = WIDTH - SIDE - 40, LETTER * max(map(len, names))
    for (row, column), count in np.ndenumerate(matrix):
        x, y, share = left + column * size, 10 + row * size, float(shares[row, column])
        canvas.add("rect", x=x, y=y, width=size, height=size, fill=colour(0), opacity=0.04 + 0.96 * share)
        text = f"{count:,} ({share:.0%})" if len(classes) <= 3 else f"{count:,}"
        style = {"fill": "white" if share > 0.6 else INK, "font_size": min(size / 3, 13)}
        canvas.text(x + size / 2, y + size / 2, text, "middle", **style)
    slanted = widest > size
    for place, name in enumerate(names):
        x, y = left + (place + 0.5) * size, SIDE + 22
        canvas.text(left - 6, 10 + (place + 0.5) * size, name, "end")
        turn = {"transform": f"rotate(-30 {x:.1f} {y})"} if slanted else {}
        canvas.text(x, y, name, "end" if slanted else "middle", **turn)
    x, y = left - widest - 20, 10 + SIDE / 2
    canvas.text(x, y, "True class", transform=f"rotate(-90 {x:.1f} {y:.1f})")
    canvas.text(left + SIDE / 2, bottom := SIDE + 40 + slanted * widest / 2, "Answer")
    canvas.height = max(canvas.height, bottom + 22)


def _draw_subjects(table: pd.DataFrame, classes: tuple[str, ...], unit: str) -> Canvas:
    order = table.groupby("subject", observed=True)["own"].mean().sort_values().index.astype(str)
    places = order.get_indexer(table["subject"].astype(str))
    canvas, radius = Canvas(0), 3.5 if len(order) < 100 else 2.2
    axes = Axes(canvas, (60, 10, WIDTH - 80, 210), (-1, len(order)), (-0.03, 1.03))
    axes.y_axis("Probability of the true class")
    axes.level(1 / len(classes))
    shown = np.isin(places, evenly_spaced(len(order), MAX_DOTS))
    for label in range(len(classes)):
        for right, draw in (True, axes.dots), (False, axes.crosses):
            chosen = shown & (table["label"] == label) & ((table["answer"] == label) == right)
            draw(places[chosen], table["own"][chosen].to_numpy(), colour(label), radius)
    names = [shortened(name, 20) for name in order] if len(order) <= NAMED_SUBJECTS else []
    for place, name in enumerate(names):
        x = float(axes.x(place))
        canvas.text(x, 226, name, "end", font_size=11, transform=f"rotate(-90 {x:.1f} 226)")
    bottom = 238 + LETTER * max(map(len, names), default=0)
    some = f": an even choice of {MAX_DOTS:,}" * (len(order) > MAX_DOTS)
    canvas.text(WIDTH / 2 + 20, bottom, f"{unit.title()}s, from worst to best{some}")
    canvas.legend(60, bottom + 20, [(name, colour(label)) for label, name in enumerate(classes)])
    return canvas


def subjects(results: Results) -> Section:
    """Each subject's result, by class."""
    classes, rows = results.classes, counted(results.predictions)
    unit = "subject" if results.cohort.has_subjects else "recording"
    level = results.answer_level
    answers = results.answers[level]
    own = probabilities_in(answers).to_numpy()[np.arange(len(answers)), answers["label"]]
    groups = answers.assign(own=own, right=answers["answer"] == answers["label"]).groupby(
        ["subject", "label"], observed=True
    )
    table = groups.agg(
        own=("own", "mean"),
        right=("right", "sum"),
        count=("right", "size"),
        answer=("answer", lambda given: given.mode().iloc[0]),
    )
    table = table.join(
        rows.groupby(["subject", "label"], observed=True).size().rename("segments")
    ).reset_index()
    several = table["count"].max() > 1
    listing = pd.DataFrame(
        {
            unit.title(): table["subject"].astype(str),
            "True class": [classes[i] for i in table["label"]],
            "Answer": [classes[i] for i in table["answer"]],
            "Probability of the true class": table["own"],
            "Segments": table["segments"],
        }
        | (
            {f"{level.title()}s right": table["right"].astype(str) + " of " + table["count"].astype(str)}
            if several
            else {}
        )
    ).sort_values("Probability of the true class")
    caption = f"Each {unit}'s held-out answer. A cross marks a wrong one."
    if several:
        caption += f" Of several {level}s of one class, it is the commonest answer and the mean probability."
    drawn = _draw_subjects(table, classes, unit).drawing(caption)
    return Section(f"Results by {unit}", [drawn, Table(listing, f"Every {unit}, worst first")])


def learning(results: Results) -> Section | None:
    """The folds' learning curves, for a model that is trained in epochs."""
    histories = [history for outcome in results.folds if (history := outcome.table("history")) is not None]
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
