"""Each step's result for the terminal, from the same document that `--json` prints."""

from collections import defaultdict
from typing import Any

from neurofold.cli.inspect import printable
from neurofold.cli.terminal import print_notices, print_table
from neurofold.errors import Notice

Document = dict[str, Any]
MAX_NAMED = 30


def _warn(document: Document) -> None:
    print_notices(Notice(**warning) for warning in document["warnings"])


def print_channels(channels: dict[str, Any]) -> None:
    """From the `channels` of validate's document. Those left out are grouped by their reason."""
    if not channels["used"]:
        return
    aliases = defaultdict(list)
    for name, label in channels["read_as"].items():
        if label.casefold() not in name.casefold():
            aliases[label].append(name)
    used = [
        f"{name} (from {', '.join(aliases[name])})" if aliases[name] else name for name in channels["used"]
    ]
    lines = [f"Channels used ({len(used)}): {', '.join(used)}"]
    by_reason = defaultdict(list)
    for name, reason in channels["unused"].items():
        by_reason[reason].append(name)
    lines += [f"Left out, {reason}: {', '.join(names)}" for reason, names in by_reason.items()]
    for recording, causes in channels["interpolated"].items():
        lines.append(f"Interpolated in {recording}: {', '.join(f'{n} ({c})' for n, c in causes.items())}")
    print("\n".join(map(printable, lines)))


def cohort(document: Document) -> None:
    """That of validate."""
    _warn(document)
    print_channels(document["channels"])
    if counts := document.get("class_counts"):
        rows = [(name, count["recordings"], count["subjects"]) for name, count in counts.items()]
        print_table(["Class", "Recordings", "Subjects"], rows, "Classes")
    if unlabelled := document.get("unlabelled"):
        more = ", ... (--json lists all)" if len(unlabelled) > MAX_NAMED else ""
        print(f"Without a label ({len(unlabelled)}): {', '.join(unlabelled[:MAX_NAMED])}{more}")
    for problem in document["excluded"]:
        print(f"Excluded {problem['recording']}: {problem['message']}")
    if document.get("gate"):
        print(f"The gate: {document['gate']}")
    print(f"Data fingerprint: {document['fingerprint']}")


def training(document: Document) -> None:
    """That of train."""
    print(f"MLflow run: {document['run_id']}")


def evaluation(document: Document) -> None:
    """That of evaluate."""
    from neurofold.report.wording import METRIC_NAMES, number, span

    main, *others = document["target"]["metrics"]
    # A level for which predict gives no answer has no accuracy.
    answers = {level: one["metrics"] for level, one in document.get("answers", {}).items()}
    given = answers if answers and document["classes"] else document["metrics"] | answers
    rows = [
        (
            level,
            document["counts"][level],
            number(metrics[main], 3),
            span(document["intervals"][level].get(main)),
            *(number(given.get(level, {}).get(name), 3) for name in others),
        )
        for level, metrics in document["metrics"].items()
    ]
    simulated = " on simulated data" if document["simulated"] else ""
    predicted = " / ".join(document["classes"]) or document["target"]["column"]
    headings = [
        "Level",
        "n",
        METRIC_NAMES[main],
        "Its 95% interval",
        *(METRIC_NAMES[name] for name in others),
    ]
    print_table(headings, rows, f"Held-out results{simulated}: {predicted}")
    if document["positive_class"]:
        print(f"The positive class is '{document['positive_class']}'; labels.classes sets the order.")
    if added := document["evidence"].get("added_value"):
        print(added["sentence"], *added["differences"])
    if found := document["evidence"].get("decisions"):
        from neurofold.report.evidence import decisions

        if both := decisions.side_by_side(found):
            print_table(decisions.COLUMNS, both, decisions.CAPTION)
        print(*decisions.without_names(found), sep="\n")
    _warn(document)
    print(f"Report: {document['report']}")


def registration(document: Document) -> None:
    """That of register and run."""
    evaluation(document)
    _version(document["model"])


def adaptation(document: Document) -> None:
    """That of adapt."""
    from neurofold.report.adaptation import COLUMNS, HELD_OUT, before_and_after, what_was_done

    print(" ".join(what_was_done(document)))
    print_table(COLUMNS, before_and_after(document), HELD_OUT)
    _warn(document)
    print(f"Report: {document['report']}")
    _version(document["model"])


def _version(model: Document) -> None:
    other = "pending" if model.get("pending") else "not champion"
    title = "champion" if model["promoted"] else other
    print(f"Model:  {model['name']}/{model['version']}, {title}. {' '.join(model['reasons'])}")


def retraining(document: Document) -> None:
    """That of retrain."""
    if document["changed"]:
        registration(document)
    else:
        print(document["reason"])
