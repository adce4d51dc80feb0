"""An adaptation in words and rows, from what `adapt --json` prints. For terminal, page and card."""

from typing import Any

from neurofold.report.wording import METRIC_NAMES, number, span

Document = dict[str, Any]
COLUMNS = ("Figure", "Before", "After")
NAMES = METRIC_NAMES | {
    "overconfidence": "Overconfidence",
    "brier": "Brier score",
    "calibration_error": "Calibration error",
    "coverage": "Share within their interval",
    "unfamiliar": "Share of unfamiliar recordings",
    "uncertain": "Share of uncertain answers",
}
HELD_OUT = "'After' is of subjects held out in turn from the adaptation. Brackets hold 95% intervals."


def what_was_done(found: Document) -> list[str]:
    """Sentences that name no subject."""
    counts, calibration, classes = found["counts"], found["calibration"] or {}, found["classes"]
    said = [
        f"{found['parent']} was adapted to {found['site']} with {counts['recordings']:,} recordings of "
        f"{counts['subjects']:,} subjects, {counts['labelled'] or 'none'} of them labelled."
    ]
    if equipment := found["equipment"]:
        moves = any(equipment["gains_db"].values()) or any(db for _, db in equipment["response_db"])
        said.append(
            f"It has {equipment['text']}." if moves else "The equipment does not differ beyond chance."
        )
    if found["accustomed"]:
        said.append(
            "The site's recordings stay unlike the training data, and it now takes their like as usual."
        )
    if not found["recalibrated"]:
        said.append("It keeps its parent's calibration.")
    elif calibration.get("shares"):
        mix = ", ".join(
            f"{share:.0%} '{name}'" for name, share in zip(classes, calibration["shares"], strict=True)
        )
        said.append(f"It was recalibrated for {'a stated' if found['prevalence'] else 'a'} mix of {mix}.")
        if calibration["threshold"] is not None:
            said.append(
                f"It answers '{classes[-1]}' from a probability of {calibration['threshold']:.0%} up."
            )
    else:
        said.append("It was recalibrated.")
    said.append(f"Of {counts['recordings']:,} answers, {found['changed_answers']} changed.")
    return said if counts["labelled"] else [*said, "Without labels, its accuracy at this site is unknown."]


def before_and_after(found: Document) -> list[tuple[str, str, str]]:
    """The rows under `COLUMNS`."""
    rows = []
    for group, figures in found["after"].items():
        for name, figure in figures.items():
            mean = f"Mean probability of '{name}'" if found["classes"] else f"Mean predicted {name}"
            title = mean if group == "means" else NAMES[name]
            rows.append((title, _shown(found["before"][group].get(name)), _shown(figure)))
    return rows


def _shown(figure: Document | None) -> str:
    if figure is None:
        return number(None)
    return number(figure["value"], 3) + (f" ({span(figure['interval'])})" if figure["interval"] else "")
