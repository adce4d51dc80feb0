"""The text in figures. Much of it is the user's: names of classes, files and channels, in any script."""

import re
from functools import cache

from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager, get_font
from matplotlib.text import Text

FONT = "DejaVu Sans"
"""It comes with Matplotlib."""
PLACEHOLDERS = "Last Resort"
"""So does the font whose name starts thus, which has a box for every letter."""
LOG_TICK = r"$\mathdefault{"
"""How Matplotlib's own ticks on a log scale start, which are the only formulas."""


def set_as_typed(drawn: Figure) -> None:
    """Have each text drawn letter for letter, in installed fonts that hold its letters."""
    for text in drawn.findobj(Text):
        # A label such as `$5 to $10` is no formula.
        if "$" in text.get_text() and not text.get_text().startswith(LOG_TICK):
            text.set_parse_math(False)
        if others := _other_fonts(text.get_text()):
            text.set_fontfamily([FONT, *others])


def labels_of(drawn: Figure) -> list[str]:
    """The distinct texts of a figure that are no mere numbers."""
    texts = (text.get_text().strip() for text in drawn.findobj(Text) if text.get_visible())
    return [
        text for text in dict.fromkeys(texts) if re.search(r"[^\W\d]", text) and not text.startswith(LOG_TICK)
    ]


def is_legible(text: str) -> bool:
    """Whether each of its letters is in some installed font."""
    return all(_font_with(letter) for letter in text if not letter.isascii())


def _other_fonts(text: str) -> list[str]:
    found = {_font_with(letter) for letter in text if not letter.isascii()}
    fonts = sorted(name for name in found if name and name != FONT)
    if None in found:  # Asked for by name, it draws its boxes without a warning for each.
        fonts += [font.name for font in fontManager.ttflist if font.name.startswith(PLACEHOLDERS)]
    return fonts


@cache
def _font_with(letter: str) -> str | None:
    regular = [font for font in fontManager.ttflist if font.style == "normal" and font.weight == 400]
    for font in sorted(regular, key=lambda font: (font.name != FONT, font.name)):
        if not font.name.startswith(PLACEHOLDERS) and get_font(font.fname).get_char_index(ord(letter)):
            return font.name
    return None
