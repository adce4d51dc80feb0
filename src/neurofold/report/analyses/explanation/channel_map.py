"""The report's section on where and when the held-out channels look focal."""

from typing import Literal

from pydantic import PositiveInt

from neurofold.evaluation.ranking import rank_channels
from neurofold.report.charts.channel_map import channel_map, ranking_table
from neurofold.report.numbering import with_true_class
from neurofold.report.results import Results
from neurofold.report.section import Block, Section, Table
from neurofold.study.kinds import (
    Analysis,
)
from neurofold.study.spec import implements

TITLE, EXPORT = "Channels by rank", "channel-ranking.csv"
MIN_CHANNELS = 3


class ChannelMapAnalysis(Analysis):
    """Held-out channels ranked by the last class's probability, with its course over time."""

    name: Literal["channel-map"] = "channel-map"
    max_recordings: PositiveInt = 4
    """The most recordings drawn; the exported ranking holds all."""


@implements(ChannelMapAnalysis)
def section(spec: ChannelMapAnalysis, results: Results) -> Section:
    """Maps of the recordings with the most channels. Unlabelled channels and times are included."""
    predictions, classes = results.predictions, results.classes
    if not results.study.preprocessing.per_channel:
        return Section(TITLE, ["Channels are ranked only where preprocessing.per_channel is true."])
    ranking = rank_channels(results.study.evaluation.pooling, predictions)
    sizes = ranking.groupby("recording").size()
    shown = sizes[sizes >= MIN_CHANNELS].nlargest(spec.max_recordings).index
    blocks: list[Block] = [
        f"Each segment was scored by a model that had not seen it. {EXPORT}, beside this report, "
        f"ranks them all. Maps are drawn for {len(shown)} of {len(sizes):,} recordings; a map needs "
        f"{MIN_CHANNELS} channels."
    ]
    if not results.study.folds.unseen_subjects:
        blocks.append(
            "The model was trained on other times of the labelled channels, and may recognise a contact "
            "rather than a sign of the focus. Only the rank of an unlabelled channel is a new finding."
        )
    last = classes[-1]
    headings = {f"p_{last}": f"Score for {last}", f"share_{last}": f"Share of segments that favour {last}"}
    headings["label"] = "True class"
    for name in shown:
        own = ranking[ranking["recording"] == name]
        blocks.append(channel_map(name, predictions[predictions["recording"] == name], own, classes))
        table = ranking_table(own, classes).drop(columns="recording")
        blocks.append(Table(table.rename(columns=lambda c: headings.get(c, c.title())), str(name)))
    values = {"ranking": {name: list(ranking.loc[ranking["recording"] == name, "channel"]) for name in shown}}
    return Section(
        TITLE, blocks, values, {EXPORT: with_true_class(ranking_table(ranking, classes))}, leads=True
    )
