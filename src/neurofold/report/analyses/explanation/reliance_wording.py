"""The finding and the captions of the section on what the model relies on."""

from neurofold.explain.parts import BAND, CHANNEL, REGION
from neurofold.explain.reliance import MAX_GROUPS, MIN_AGREEMENT, MIN_SHARE, Contrast
from neurofold.report.charts.plots import colour
from neurofold.report.charts.reliance import reliance_figure
from neurofold.report.results import Results
from neurofold.report.section import Block, Picture
from neurofold.report.wording import listed

NAMED, NAMED_CONTRASTS = 4, 3


def finding(contrasts: list[Contrast]) -> str:
    """One sentence, or one for each of a few pairs of classes."""
    if len(contrasts) == 1:
        return _sentence(contrasts[0], "The model")
    stable = [one for one in contrasts if one.table["stable"].any()]
    if not stable:
        return _sentence(next((one for one in contrasts if one.separated), contrasts[0]), "The model")
    texts = [
        _sentence(one, f"To tell '{one.second}' from '{one.first}', it") for one in stable[:NAMED_CONTRASTS]
    ]
    if others := [f"'{one.second}'" for one in contrasts if not one.table["stable"].any()]:
        texts.append(f"For {listed(others)}, nothing is stable.")
    return " ".join(texts).replace(", it relies", ", the model relies", 1)


def _sentence(contrast: Contrast, who: str) -> str:
    table = contrast.table
    stable = table[table["stable"]].sort_values("reliance", ascending=False)
    if stable.empty:
        parts = "region of the spectrum" if (table["kind"] == REGION).any() else "band or channel"
        if contrast.separated:
            return f"No single {parts} is stable across folds as what the model relies on."
        return (
            f"Nothing that the model relies on is stable: no {parts} reliably separates the held-out classes."
        )
    own, channels = stable[stable["kind"] != CHANNEL], stable["name"][stable["kind"] == CHANNEL].tolist()
    kind = "signal at" if (table["kind"] == REGION).any() else "power in"
    named = own.head(NAMED)
    by_side = {"more": named["name"][named["difference"] > 0], "less": named["name"][named["difference"] < 0]}
    sides = [f"{word} {kind} {listed(list(names))}" for word, names in by_side.items() if len(names)]
    if sides and named["difference"].iloc[0] < 0:  # The side of the largest part comes first.
        sides.reverse()
    count = (table["kind"] == CHANNEL).sum()
    where = _channels_in_words(channels, count)
    if not sides:
        return f"{who} relies most on {where}; no single band is stable."
    end = "; no single channel is stable" if count else ""
    if where:
        end = f", and on {where}"
    text = f"relies most on {' and '.join(sides)} for '{contrast.second}'{end}."
    largest = table[table["kind"] != CHANNEL].nlargest(1, "reliance").iloc[0]
    if largest["stable"]:
        return f"{who} {text}"
    return (
        f"{who} {text.replace(' most', '', 1)} It may rely more on {largest['name']}, but that is not stable."
    )


def _channels_in_words(stable: list[str], count: int) -> str:
    if len(stable) <= 1:
        return f"the channel {stable[0]}" if stable else ""
    if len(stable) <= NAMED:
        return f"the channels {listed(stable)}"
    if len(stable) == count:
        return "all channels"
    return f"the channels {listed([*stable[:NAMED], f'{len(stable) - NAMED} more'])}"


def blocks(contrasts: list[Contrast], results: Results) -> list[Block]:
    """A picture for each contrast, and how to read them."""
    folds = "a fold" if len(results.folds) <= MAX_GROUPS else "a group of folds"
    unit = "subjects" if results.cohort.has_subjects else "recordings"
    unit = unit if results.study.folds.unseen_subjects else "times, from the subjects it was trained on,"
    drawn: list[Block] = []
    for one in contrasts:
        table, shade = one.table, colour(results.classes.index(one.second))
        total = table["reliance"][table["kind"] != CHANNEL].sum()
        caption = (
            f"'{one.second}' against '{one.first}'. Their held-out scores lie {one.gap:.2f} apart in "
            f"log-odds, and the {'bands' if (table['kind'] == BAND).any() else 'regions'} together account "
            f"for {total:.2f}. A dot is {folds}. A bar is coloured where it is stable, and grey where it may "
            "be chance or is small."
        )
        drawn.append(Picture(reliance_figure(one, shade), caption))
    method = (
        "Each fold's model was shown held-out examples that had been changed, in one part of the spectrum "
        "at a time, by the difference between its training classes. A part counts as far as the score "
        f"follows that change and the held-out {unit} differ in the same way. It is stable if it passes a "
        f"test over them that allows for the number of parts, holds in {MIN_AGREEMENT:.0%} of folds, and is "
        f"at least {MIN_SHARE:.0%} of the largest. This shows what the model uses, which may be an artefact, "
        "and is no cause of the condition."
    )
    if (contrasts[0].table["kind"] == BAND).any():
        method += (
            " Only the power of a few segments is changed. So phases and shapes are left out, and a model "
            "that reads minutes at once responds less than to a whole recording: compare the bars with "
            "each other."
        )
    return [*drawn, method]
