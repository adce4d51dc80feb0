"""The warnings for a recording that is unlike the training data, of nothing that the model ignores."""

from typing import Any

from neurofold.data.preprocessing.axes import ppm_of
from neurofold.data.preprocessing.shards import ShardSummary
from neurofold.errors import Notice
from neurofold.evaluation.audit.drift import outlying
from neurofold.training.familiarity.wording import differences
from neurofold.training.trained import Trained


def unusual(trained: Trained, summary: ShardSummary) -> list[Notice]:
    """Of an amplitude or a spectrum far beyond all training recordings. Every release's models give them."""
    found = outlying(summary.profile, trained.info.profiles)
    return [notice for notice in found if notice.code != "unusual-amplitude" or trained.heeds_gain]


def unfamiliar(trained: Trained, summary: ShardSummary) -> Notice:
    """For a recording that the model has found unfamiliar: in what way it is."""
    assert trained.familiarity
    outline = {
        name: part for name, part in summary.outline.items() if name != "amplitude" or trained.heeds_gain
    }
    ppm = ppm_of(trained.info.study.preprocessing)
    ways = "; ".join(differences(outline, trained.familiarity.outline, summary.channels, ppm))
    return Notice("unfamiliar", f"It is unlike the model's training data: it has {ways}.")


def doubted(fields: dict[str, Any]) -> dict[str, Any]:
    """A diagnosis's fields, with every answer in them uncertain."""
    channels = {name: (label, True) for name, (label, _) in fields.get("channel_answers", {}).items()}
    segments = fields["segments"].assign(uncertain=True)
    return fields | {"uncertain": True, "segments": segments, "channel_answers": channels}
