"""What `predict` writes for a model that scores single channels."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Literal

import pandas as pd

from neurofold.evaluation.pooling import probability_columns
from neurofold.evaluation.ranking import rank_channels
from neurofold.report.channel_map import channel_map, ranking_table
from neurofold.report.section import Block, Section, Table
from neurofold.storage.access import disk_errors
from neurofold.storage.tables import write_table
from neurofold.study.kinds import (
    Output,
)
from neurofold.study.spec import implements

if TYPE_CHECKING:
    from neurofold.prediction.diagnose import Diagnosis
    from neurofold.training.trained import Trained

MAX_MAPS, NAMED_CHANNELS = 20, 5


class ChannelMapOutput(Output):
    """The channels of each recording ranked, as a table, and a page with its channel-by-time map."""

    name: Literal["channel-map"] = "channel-map"


@implements(ChannelMapOutput)
def write(spec: ChannelMapOutput, diagnoses: list[Diagnosis], trained: Trained, folder: Path) -> list[Path]:
    """The ranked channels and the scored segments of all recordings as tables, and a page of maps."""
    from neurofold.report.page import render_page

    study, classes = trained.info.study, trained.info.classes
    if not study.preprocessing.per_channel:
        return []
    rankings, scores = [], []
    sections: list[Section] = []
    headings = dict(zip(probability_columns(len(classes)), (f"p_{name}" for name in classes), strict=True))
    for diagnosis in diagnoses:
        segments, name = diagnosis.segments.assign(recording=diagnosis.path), Path(diagnosis.path).name
        ranking = rank_channels(study.evaluation.pooling, segments)
        rankings.append(ranking_table(ranking, classes))
        scores.append(
            segments[["recording", "channel", "onset_s", "stop_s", *headings]].rename(columns=headings)
        )
        if len(sections) < MAX_MAPS:
            blocks: list[Block] = [
                _in_words(ranking, classes),
                channel_map(name, segments, ranking, classes),
                Table(rankings[-1].drop(columns="recording"), "Channels by rank"),
            ]
            sections.append(Section(name, blocks))
    paths = [folder / name for name in ("channel-map.html", "channel-ranking.csv", "channel-segments.csv")]
    notices = list(dict.fromkeys(notice for diagnosis in diagnoses for notice in diagnosis.notices))
    page = render_page(
        f"{study.name}: channels",
        sections,
        answer=f"Maps of {len(sections)} of {len(diagnoses):,} recordings. {paths[1].name} ranks them all.",
        notices=notices,
        simulated=any(notice.code == "simulated" for notice in notices),
    )
    with disk_errors(folder):
        paths[0].write_text(page, encoding="utf-8")
        write_table(pd.concat(rankings), paths[1])
        write_table(pd.concat(scores), paths[2])
    return paths


def _in_words(ranking: pd.DataFrame, classes: tuple[str, ...]) -> str:
    first = ", ".join(
        f"{row.channel} ({row.probability:.2f})" for row in ranking.head(NAMED_CHANNELS).itertuples()
    )
    likely = (ranking["probability"] > 0.5).sum()
    return (
        f"{likely} of {len(ranking)} channels are more likely '{classes[-1]}' than not. The highest: {first}."
    )
