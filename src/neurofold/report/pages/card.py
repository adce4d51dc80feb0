"""The model card: one page of Markdown that goes wherever the model does."""

from collections.abc import Iterable, Sequence

from neurofold._internal.hashing import code_version
from neurofold._internal.text import markdown
from neurofold.evaluation.summary import Summary
from neurofold.report.evidence import recordings
from neurofold.report.evidence.answers import describe
from neurofold.report.methods import example, methods
from neurofold.report.results import Results
from neurofold.report.sections.headline import verdict
from neurofold.report.wording import METRIC_NAMES, listed, number, with_interval

SHOWN = ("auc", "balanced_accuracy", "accuracy", "sensitivity", "specificity")
MAX_SLICES = 24


def render_card(results: Results, summary: Summary) -> str:
    """The most important parts come first, since MLflow shows only so much of it."""
    study = results.study
    use = study.intended_use or (
        f"Research on telling {listed(results.classes)} apart, in recordings like those it was trained on."
    )
    parts = [
        f"# {markdown(study.name)}",
        "**Trained on simulated data.**" * summary.simulated,
        markdown(study.description),
        "## Intended use",
        f"{markdown(use)} Research software, not a medical device.",
        "## Figures",
        markdown(verdict(results, summary)),
        _figures(summary),
        "## Limits",
        _list(_limits(results, summary)),
        "## Inputs and answers",
        markdown(f"It takes a raw file, and reads it in examples of {example(results)}."),
        *_answers(results, summary),
        "## Data",
        _list(_data(results)),
        *_slices(summary),
        "## Methods",
        markdown(methods(results, summary)),
    ]
    return "\n\n".join(filter(None, parts)) + "\n"


def _list(items: Iterable[str]) -> str:
    return "\n".join(f"- {markdown(item)}" for item in items)


def _table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *([markdown(cell) for cell in row] for row in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def _figures(summary: Summary) -> str:
    level, others = summary.levels[summary.level], summary.evidence["baselines"]
    same = summary.answer_level == summary.level
    rows = [
        (
            METRIC_NAMES[m] + f" by {summary.answer_level}" * (m != "auc" and not same),
            with_interval(level if m == "auc" else summary.answers.get(summary.answer_level, level), m),
            *(number(others[k].get(m) if same or m == "auc" else None, 3) for k in ("trivial", "chance")),
        )
        for m in SHOWN
    ]
    return _table(
        [f"Held out, by {summary.level}", "Model (95% interval)", "Trivial baseline", "Chance"], rows
    )


def _limits(results: Results, summary: Summary) -> list[str]:
    audit = results.cohort.audit
    clean = not audit.near_copies and not any(trait.confound for trait in audit.traits)
    return [
        *(notice.message for notice in summary.notices if notice.code != "gate-limit"),
        "The figures are those of the folds' models, on this cohort. Other sites, devices and populations "
        "were not tested.",
        "It answers with one of its classes, whatever else a recording shows.",
        *["The audit found no confound and no near copy; it sees only the files and the manifest."] * clean,
    ]


def _answers(results: Results, summary: Summary) -> list[str]:
    values = summary.evidence["answers"]
    error = list(values["errors"].values())[-1]["calibration_error"]
    rows = [
        *((METRIC_NAMES[name], value) for name, value in values["operating_point"].items()),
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
    return [markdown(describe(results, values)), _table(header, [(name, number(v, 3)) for name, v in rows])]


def _data(results: Results) -> list[str]:
    cohort, final = results.cohort, results.final.fold
    unit = "subjects" if cohort.has_subjects else "recordings"
    return [
        f"Revision: {results.study.data.revision or 'not under version control'}",
        f"Fingerprint: {cohort.fingerprint}",
        f"This model was trained on {len(final.train_subjects)} {unit}"
        + f"; {len(final.test_subjects)} more are held out" * bool(final.test)
        + ".",
        f"Code: neurofold {code_version()}",
    ]


def _slices(summary: Summary) -> list[str]:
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
    more = [f"The report has {len(found) - len(rows)} more."] * (len(found) > len(rows))
    return ["## By slice", _table(["Column", "Value", "Subjects", "AUC", "Accuracy"], rows), *more] * bool(
        rows
    )
