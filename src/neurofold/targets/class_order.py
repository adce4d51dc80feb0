"""Putting classes in order from their names, so that of two the finding is the last: the positive class."""

import re
from collections.abc import Iterable

REFERENCE_CLASS = re.compile(
    r"(normal|healthy|controls?|ctrl|ctl|con|hc|nc|cn|hv|td|tdc|typical(ly)?|neurotypical|sham|naive|vehicle"
    r"|saline|placebo|wt|wild ?type|unaffected|rest(ing)?|baseline|background|bckg|negative|neg|absent|benign"
    r"|none|no|non|not|without|false|0)( .*)?|.* (controls?|negative|free)"
)
BESIDE_A_FINDING = re.compile(r"(inter|pre|post) ?(ictal|seizure).*|low( .*)?|lgg|before|pre")
FINDING = re.compile(r"(abnormal|patients?|cases?|ictal|seizures?|epilep\w+|positive|pos|true|yes|1)( .*)?")
NEGATIONS = ("non", "no", "not", "un")


def class_order(labels: Iterable[str]) -> tuple[str, ...]:
    """Names such as `healthy` first, then such as `interictal`, and otherwise alphabetical."""
    words = {label: _words(label) for label in labels}
    joined = {text.replace(" ", "") for text in words.values()}

    def rank(label: str) -> int:
        text = words[label]
        negates_another = any(text.replace(" ", "") == no + other for no in NEGATIONS for other in joined)
        if negates_another or REFERENCE_CLASS.fullmatch(text):
            return 0
        if BESIDE_A_FINDING.fullmatch(text):
            return 1
        return 3 if len(words) == 2 and FINDING.fullmatch(text) else 2

    return tuple(sorted(words, key=lambda label: (rank(label), label)))


def _words(label: str) -> str:
    return " ".join(re.split(r"[\s_-]+", label.casefold().replace("ï", "i")))
