"""Reading the share of each class that a user states for a site."""

from collections.abc import Sequence

from neurofold.errors import InputError, suggest

ROUNDING = 0.015


def stated_shares(texts: Sequence[str], classes: Sequence[str]) -> dict[str, float] | None:
    """From items `CLASS=SHARE`, of which one may be left out. Of two classes, a bare share is the last's."""
    if not texts:
        return None
    if not classes:
        raise InputError("prevalence", "is for classes, and the model has none", "Give a few labels instead.")
    example = " ".join(f"--prevalence {name}={1 / len(classes):.2g}" for name in classes[1:])
    known, shares = {name.casefold(): name for name in classes}, {}
    for text in texts:
        typed, _, number = (part.strip() for part in text.rpartition("="))
        if not typed and len(classes) > 2:
            raise InputError("prevalence", f"'{text}' names none of the model's classes", f"Write {example}.")
        name = typed if typed in classes else known.get((typed or classes[-1]).casefold())
        if name is None:
            raise InputError("prevalence", f"the model has no class '{typed}'", suggest(typed, classes))
        if name in shares:
            raise InputError("prevalence", f"is given twice for '{name}'", "Give each class once.")
        shares[name] = _share(number)
    absent, rest = [name for name in classes if name not in shares], 1 - sum(shares.values())
    if len(absent) > 1:
        raise InputError("prevalence", f"is not given for {', '.join(absent)}", f"Write {example}.")
    if rest < 1e-9 if absent else abs(rest) > ROUNDING:
        remedy = "Give shares that add up to 1, and leave some to every class."
        raise InputError("prevalence", f"the shares add up to {1 - rest:.3g}", remedy)
    shares |= dict.fromkeys(absent, rest)
    return {name: shares[name] / sum(shares.values()) for name in classes}


def _share(text: str) -> float:
    remedy = "Write it as 0.3 or 30%. If nearly all have the class, write 0.95."
    try:
        share = float(text.removesuffix("%").replace(",", ".")) / (100 if text.endswith("%") else 1)
    except ValueError:
        raise InputError("prevalence", f"'{text}' is no number", remedy) from None
    if not 0 < share < 1:
        raise InputError("prevalence", f"{text} does not lie between 0 and 1", remedy)
    return share
