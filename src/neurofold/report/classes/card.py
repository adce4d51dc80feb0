"""The model card's tables."""

from neurofold._internal.text import markdown
from neurofold.evaluation.summary import Summary
from neurofold.report.classes import recordings
from neurofold.report.classes.answers import describe
from neurofold.report.markdown import markdown_table
from neurofold.report.results import Results
from neurofold.report.wording import metric_name, number, with_interval

SHOWN = ("auc", "balanced_accuracy", "accuracy", "sensitivity", "specificity")
MAX_SLICES = 24


def figures(summary: Summary) -> str:
    """The model beside the trivial baseline and chance."""
    level, others = summary.levels[summary.level], summary.evidence["baselines"]
    answered = summary.answers.get(summary.answer_level, level)
    rows = []
    for metric in SHOWN:
        name = metric_name(metric, summary.classes)
        value = with_interval(level if metric == "auc" else answered, metric)
        if metric == "auc" or summary.answer_level == summary.level:
            rows.append((name, value, *(number(others[k].get(metric), 3) for k in ("trivial", "chance"))))
        else:
            rows.append((f"{name} by {summary.answer_level}", value, number(None), number(None)))
    header = [f"Held out, by {summary.level}", "Model (95% interval)", "Trivial baseline", "Chance"]
    return markdown_table(header, rows)


def answers(results: Results, summary: Summary) -> list[str]:
    """How scores become answers, and how those fared."""
    values = summary.evidence["answers"]
    error = list(values["errors"].values())[-1]["calibration_error"]
    rows = [
        *((metric_name(name, results.classes), value) for name, value in values["operating_point"].items()),
        ("Share called uncertain", values["uncertain_share"]),
        ("Accuracy of the others", values["accuracy_when_certain"]),
        ("Calibration error", error),
    ]
    if whole := summary.evidence.get("recordings"):
        rows += [
            (f"{name}: share labelled '{results.classes[-1]}'", whole[key]["called"] / whole[key]["count"])
            for key, name in recordings.NAMES.items()
            if whole[key]["count"]
        ]
    header = [f"Held-out {values['level']}s, answered so", "Value"]
    return [
        markdown(describe(results, values)),
        markdown_table(header, [(name, number(v, 3)) for name, v in rows]),
    ]


def slices(summary: Summary) -> list[str]:
    """The first of the report's."""
    found = summary.evidence.get("slices", {}).get("slices", [])
    rows = [
        (
            one["column"],
            one["value"],
            one["subjects"],
            number(one["auc"], 3),
            number(one["answers"]["accuracy"], 3),
        )
        for one in found[:MAX_SLICES]
    ]
    if not rows:
        return []
    parts = ["## By slice", markdown_table(["Column", "Value", "Subjects", "AUC", "Accuracy"], rows)]
    if len(found) > len(rows):
        parts.append(f"The report has {len(found) - len(rows)} more.")
    return parts
