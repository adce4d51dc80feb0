"""The channels that the model learned from, and those that it did not."""

from collections import defaultdict
from dataclasses import asdict

import pandas as pd

from neurofold.report.results import Results
from neurofold.report.section import Block, Section, Table


def section(results: Results) -> Section:
    """What was used, what was left out and why, and the electrodes that were interpolated."""
    use = results.cohort.channels
    blocks: list[Block] = [f"Used ({len(use.used)}): {', '.join(use.used)}."]
    if aliases := [
        f"{name} as {label}" for name, label in use.read_as.items() if label.lower() not in name.lower()
    ]:
        blocks.append(f"Read under their other 10-20 names: {', '.join(aliases)}.")
    by_reason = defaultdict(list)
    for name, reason in use.unused.items():
        by_reason[reason].append(name)
    left_out = pd.DataFrame(
        [(", ".join(names), reason) for reason, names in by_reason.items()], columns=["Left out", "Reason"]
    )
    caption = (
        "The study can overrule each choice, with preprocessing.channel_types or preprocessing.channels."
    )
    blocks.append(Table(left_out, caption) if use.unused else "No channel was left out.")
    rows = [(name, *one) for name, causes in use.interpolated.items() for one in causes.items()]
    if rows:
        caption = (
            f"{len(rows)} electrodes in {len(use.interpolated)} of {len(results.cohort.members)} recordings "
            "were interpolated from the others."
        )
        labels = {member.name: ", ".join(sorted(member.labels.names)) for member in results.cohort.members}
        table = pd.DataFrame(rows, columns=["Recording", "Electrode", "Cause"])
        blocks.append(Table(table.assign(Label=table["Recording"].map(labels)), caption))
    return Section("Channels", blocks, asdict(use))
