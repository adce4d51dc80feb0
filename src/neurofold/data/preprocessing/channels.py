"""Which of a file's signals a study uses."""

from collections.abc import Sequence
from typing import Protocol, TypeVar

from neurofold.study.schema import Preprocessing
from neurofold.transforms.electrodes import canonical, is_eeg


class Named(Protocol):
    """A channel, or its facts."""

    @property
    def name(self) -> str: ...
    @property
    def unit(self) -> str: ...


C = TypeVar("C", bound=Named)


def eeg_channels(channels: Sequence[C]) -> list[C]:
    """Those that neither their name nor their unit rules out as EEG."""
    return [channel for channel in channels if is_eeg(channel.name) and channel.unit in {"uV", ""}]


def example_names(channels: Sequence[Named], spec: Preprocessing) -> tuple[str, ...]:
    """Canonical names, but the file's own where channels are scored singly: depth contact P7 is not T5."""
    return tuple(c.name.strip() if spec.per_channel else canonical(c.name) for c in channels)


def pick(channels: Sequence[C], spec: Preprocessing) -> tuple[list[C], str | None]:
    """The study's channels in the study's order, and what is wrong if the file cannot provide them."""
    if isinstance(spec.channels, str):
        chosen = eeg_channels(channels)
        if not chosen:
            return [], "has no EEG channel"
        if spec.channels == "single" and len(chosen) > 1:
            return chosen, f"has {len(chosen)} EEG channels, where the study takes recordings of one"
        return chosen, None
    chosen, missing, doubled = [], [], []
    names = [canonical(channel.name).casefold() for channel in channels]
    for wanted in spec.channels:
        name = canonical(wanted).casefold()
        if name not in names:
            missing.append(wanted)
        elif names.count(name) > 1:
            doubled.append(wanted)
        else:
            chosen.append(channels[names.index(name)])
    problems = [f"lacks the channels {', '.join(missing)}"] * bool(missing)
    problems += [f"has more than one channel named {', '.join(doubled)}"] * bool(doubled)
    return chosen, " and ".join(problems) or None
