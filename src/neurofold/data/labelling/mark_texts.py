"""What the texts of marks say: that there is nothing, or that something starts or ends."""

import math
import re
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import lru_cache
from typing import Literal

from neurofold.data.labelling.mark_options import folded
from neurofold.data.labelling.marks import Mark

Edge = Literal["start", "end"]
STARTS = {"start", "starts", "started", "begin", "begins", "beginning", "onset", "on"}
STARTS |= {"beginn", "anfang", "début", "debut", "inicio", "inizio"}
ENDS = {"end", "ends", "ended", "stop", "stops", "stopped", "offset", "off", "over", "termination"}
ENDS |= {"ende", "fin", "fine", "einde"}
ONE_TICK_S = 0.05
"""Some formats give every marker the length of a sample."""
FILLERS = {"of", "the", "de", "des", "du"}
BACKGROUND = re.compile(
    r"bckg|bg|background|baseline|normal|none|0|inter.?ictal"
    r"|no[ _-]\w+|non[ _-]?(seizure|sz|ictal|event)s?|\w+[ _-]free"
)
DENIED = re.compile(r"\b(not?[ _-](an? )?|(non|pre|post)[ _-]?)\w+|\w+[ _-](like|free)\b")
"""Words that mention an event and mean something else: `no seizure`, `pre-seizure`, `seizure-like`."""


def is_background(text: str) -> bool:
    return BACKGROUND.fullmatch(folded(text)) is not None


@lru_cache(maxsize=1024)
def matches(text: str, patterns: tuple[str, ...]) -> bool:
    """Whether it is one of these, or a subtype as `sz_foc` is of `sz`. `*` stands for any text."""
    text, patterns = folded(text), tuple(map(folded, patterns))
    forms = (text, text.partition("/")[2] or text)  # BrainVision puts the marker's type and a slash first.
    if any(form in patterns for form in forms):
        return True
    wanted = [".*".join(map(re.escape, pattern.split("*"))) + r"([_-]\S+)?" for pattern in patterns]
    return any(
        re.fullmatch(pattern, form) and re.fullmatch(pattern, DENIED.sub("", form).strip())
        for pattern in wanted
        for form in forms
        if not is_background(form)
    )


@lru_cache(maxsize=1024)
def edge_of(text: str) -> tuple[Edge | None, str]:
    """`Start of seizure 2` is a start, of `seizure`."""
    text = re.sub(r"^(Comment|Stimulus|Response)/", "", text)
    words = re.findall(r"[^\W\d_]+", folded(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)))
    # In `spikes on the left` and `spreads over F3`, these short words say nothing of time.
    telling = [word for word in words[:-1] if word not in ("on", "off", "over")] + words[-1:]
    word = next((word for word in telling if word in STARTS | ENDS), None)
    if not word:
        return None, text
    rest = " ".join(other for other in words if other != word and other not in FILLERS)
    return "start" if word in STARTS else "end", rest


def family(text: str | None) -> str:
    """What subtypes, plurals and numbered events share: `sz_foc` and `sz 2` are both `sz`."""
    text = folded(text or "")
    word = re.match(r"[^\W\d_]+", text)
    return word[0].removesuffix("s") if word else text


def paired(marks: Iterable[Mark], edge: Callable[[str], tuple[Edge | None, str]]) -> list[Mark]:
    """A start and its end become one mark, with the text that `edge` says they are of.

    Any mark without a duration may be a start. One that finds no partner has a duration of NaN.
    """
    marks = list(marks)
    done = [mark for mark in marks if math.isnan(mark.onset_s)]
    waiting: dict[str, tuple[int, Edge | None]] = {}
    for mark in sorted((mark for mark in marks if not math.isnan(mark.onset_s)), key=lambda m: m.onset_s):
        side, of = edge(mark.text) if mark.text else (None, "")
        if abs(mark.duration_s) > (ONE_TICK_S if side else 0):
            done.append(mark)
            continue
        kind = family(of)
        if side == "end" and not of:  # A bare `end` is of whatever started last.
            kind = max(((at, kind) for kind, (at, edged) in waiting.items() if edged), default=(0, ""))[1]
        if side == "end" and kind in waiting:
            at = waiting.pop(kind)[0]
            done[at] = replace(done[at], duration_s=mark.onset_s - done[at].onset_s or math.nan)
            continue
        # A remark during an event, such as `seizure spreads`, does not start it again.
        if side == "start" or (not side and waiting.get(kind, (0, None))[1] != "start"):
            waiting[kind] = len(done), side
        done.append(replace(mark, duration_s=math.nan, text=of if side else mark.text))
    return done
