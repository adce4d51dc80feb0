"""What `predict` writes for a model that scores single channels."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, ClassVar, Literal

import pandas as pd

from neurofold.errors import InputError
from neurofold.evaluation.pooling import probability_columns
from neurofold.evaluation.ranking import rank_channels
from neurofold.prediction.diagnose import Diagnosis
from neurofold.report.charts.channel_map import channel_map, ranking_table
from neurofold.report.numbering import with_true_class
from neurofold.report.outputs.file_names import joint_files
from neurofold.report.page import render_page
from neurofold.report.section import Block, Section, Table
from neurofold.storage.access import disk_errors
from neurofold.storage.tables import write_table
from neurofold.study.kinds import Output
from neurofold.study.spec import implements
from neurofold.training.trained import Trained

MAX_MAPS, NAMED_CHANNELS = 20, 5


class ChannelMapOutput(Output):
    """The channels of each recording ranked, as a table, and a page with its channel-by-time map."""

    name: Literal["channel-map"] = "channel-map"
    sections: ClassVar[str] = f"{__name__}:sections"
    optional: ClassVar[bool] = False

    def check_cohort(self, cohort: Any) -> None:
        if not cohort.study.preprocessing.per_channel:
            cause = "`channel-map` needs a model that scores each channel by itself"
            raise InputError("prediction.outputs", cause, "Remove it, or set preprocessing.per_channel=true.")


@implements(ChannelMapOutput)
def write(spec: ChannelMapOutput, diagnoses: list[Diagnosis], trained: Trained, folder: Path) -> list[Path]:
    """The ranked channels and the scored segments of all recordings as tables, and a page of maps."""

    study, classes = trained.info.study, trained.info.classes
    if not study.preprocessing.per_channel:
        return []
    rankings, scores = [], []
    maps: list[Section] = []
    headings = dict(zip(probability_columns(len(classes)), (f"p_{name}" for name in classes), strict=True))
    for diagnosis in diagnoses:
        segments, ranking, table = _ranked(diagnosis, trained)
        rankings.append(table)
        scored = segments[["recording", "channel", "onset_s", "stop_s", *headings]].rename(columns=headings)
        scores.append(scored.assign(answer=[classes[i] for i in segments["answer"]]))
        if len(maps) < MAX_MAPS:
            blocks = _blocks(Path(diagnosis.path).name, segments, ranking, table, classes)
            text: list[Block] = [diagnosis.source, _in_words(table, classes)]
            maps.append(Section(Path(diagnosis.path).name, text + blocks))
    paths = joint_files(folder, diagnoses, "channel-map.html", "channel-ranking.csv", "channel-segments.csv")
    notices = list(dict.fromkeys(notice for diagnosis in diagnoses for notice in diagnosis.notices))
    page = render_page(
        f"{study.name}: channels",
        maps,
        answer=f"Maps of {len(maps)} of {len(diagnoses):,} recordings. {paths[1].name} ranks them all.",
        notices=notices,
        simulated=any(notice.code == "simulated" for notice in notices),
    )
    with disk_errors(folder):
        paths[0].write_text(page, encoding="utf-8")
        write_table(with_true_class(pd.concat(rankings)), paths[1])
        write_table(pd.concat(scores), paths[2])
    return paths


def sections(spec: ChannelMapOutput, diagnoses: list[Diagnosis], trained: Trained) -> Iterator[list[Section]]:
    """The map and the ranking, for the page of each answer."""
    classes = trained.info.classes
    for diagnosis in diagnoses:
        if not trained.info.study.preprocessing.per_channel:
            yield []
            continue
        segments, ranking, table = _ranked(diagnosis, trained)
        blocks = _blocks("This recording", segments, ranking, table, classes)
        yield [Section("Channels", blocks, finding=_in_words(table, classes))]


def _ranked(diagnosis: Diagnosis, trained: Trained) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """Its segments, its `rank_channels`, and that as the user gets it."""
    segments = diagnosis.segments.assign(recording=diagnosis.path)
    ranking = rank_channels(trained.info.study.evaluation.pooling, segments)
    labels, doubts = zip(*(diagnosis.channel_answers[name] for name in ranking["channel"]), strict=True)
    table = ranking_table(ranking, trained.info.classes).assign(answer=labels, uncertain=doubts)
    return segments, ranking, table


def _blocks(
    name: str, segments: pd.DataFrame, ranking: pd.DataFrame, table: pd.DataFrame, classes: tuple[str, ...]
) -> list[Block]:
    last = classes[-1]
    answers = table["answer"].mask(table["uncertain"], "uncertain (leans to " + table["answer"] + ")")
    shown = {"Rank": table["rank"], "Channel": table["channel"], "Answer": answers}
    shown |= {
        f"Score for {last}": table[f"p_{last}"],
        f"Share of segments that favour {last}": table[f"share_{last}"],
    }
    return [channel_map(name, segments, ranking, classes), Table(pd.DataFrame(shown), "Channels by rank")]


def _in_words(table: pd.DataFrame, classes: tuple[str, ...]) -> str:
    last, top = classes[-1], table.head(NAMED_CHANNELS)
    first = ", ".join(f"{name} ({p:.2f})" for name, p in zip(top["channel"], top[f"p_{last}"], strict=True))
    called = table["answer"] == last
    doubted = (called & table["uncertain"]).sum()
    doubt = f", {doubted} of them with doubt" if doubted else ""
    return (
        f"The model calls {called.sum()} of {len(table)} channels '{last}'{doubt}. Highest scores: {first}."
    )
