"""Naming a model: NAME (its champion), NAME@ALIAS, NAME/VERSION, or an exported file."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from neurofold.errors import InputError, suggest

CHAMPION, CHALLENGER = "champion", "challenger"
PARENT, SITE = "parent", "site"
"""The tags of a version that was adapted to a site."""
UNKNOWN_NAME = "no model has this name"
RUN_FIRST = "Run a study first, or give the --workspace that holds it."


class AbsentError(InputError):
    """The registry answered, and holds nothing under that reference."""


def is_export(reference: str) -> bool:
    """Whether it names a file that `export` wrote, and not a version in the registry."""
    return reference.lower().endswith(".zip")


def require_known(name: str, names: Sequence[str]) -> None:
    """Refuse a name that is not among the registered ones."""
    if name not in names:
        raise AbsentError(name, UNKNOWN_NAME, suggest(name, names) if names else RUN_FIRST)


def require_ours(name: str, number: object, tags: Mapping[str, str]) -> None:
    """Refuse a version that another program registered."""
    if "key" not in tags:
        raise InputError(f"{name}/{number}", "was not made by neurofold", "Choose another model.")


@dataclass(frozen=True)
class Reference:
    """A version in the registry, by its number or else by an alias."""

    name: str
    alias: str
    number: str | None

    @classmethod
    def parse(cls, text: str) -> "Reference":
        """Read NAME, NAME@ALIAS or NAME/VERSION."""
        if not (match := re.fullmatch(r"(?:models:/)?([^@/]+)(?:@(.+)|/(\d+))?", text)):
            raise InputError(text, "is not a model reference", "Write NAME, NAME@ALIAS or NAME/VERSION.")
        return cls(match[1], match[2] or CHAMPION, match[3])

    def absent(self, numbers: Sequence[str]) -> AbsentError:
        """The error if none of the model's versions, given oldest first, is the one meant."""
        cause = f"has no version {self.number}" if self.number else f"has no {self.alias}"
        newest = f"Its newest version is {self.name}/{numbers[-1]}; " if numbers else ""
        remedy = f"{newest}`neurofold models` lists them, and why they were not promoted."
        return AbsentError(self.name, cause, remedy)
