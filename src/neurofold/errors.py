"""The faults and warnings that users see."""

from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches


class NeurofoldError(Exception):
    """A failure whose message says all there is to say, so it is shown without a traceback."""


class InputError(NeurofoldError):
    """A fault in the user's input; the command line exits with status 2."""

    def __init__(self, source: object, cause: str, remedy: str) -> None:
        # Passing all three on keeps the error picklable, so it can cross Ray.
        super().__init__(str(source), cause, remedy)
        self.source, self.cause, self.remedy = str(source), cause, remedy

    def __str__(self) -> str:
        cause = self.cause.rstrip(".")
        separator = "\n" if "\n" in cause else ". "
        return f"{self.source}: {cause}{separator}{self.remedy}"

    @classmethod
    def listing(cls, source: object, problems: Iterable[object], remedy: str) -> "InputError":
        """One error that lists several problems, so that the user can mend them in one go."""
        lines = [f"\n  - {problem}" for problem in problems]
        return cls(source, f"{len(lines)} problem{'s' * (len(lines) != 1)}{''.join(lines)}", remedy)


class NoLabelsError(InputError):
    """Nothing in a cohort is labelled, which does not hinder a review of it."""


class ServiceError(NeurofoldError):
    """S3, MLflow, Ray or Kubeflow is unreachable or refuses us."""


class DiskFullError(NeurofoldError):
    """A disk, or the user's quota on it, has no room."""


class TrainingError(NeurofoldError):
    """A fold could not be trained."""


@dataclass(frozen=True)
class Notice:
    """A warning: a stable code for programs and a sentence for people."""

    code: str
    message: str


def suggest(word: object, known: Iterable[str]) -> str:
    """The remedy for an unknown name: the nearest known one, or all of them."""
    names = sorted(known)
    near = get_close_matches(str(word), names, n=1) or get_close_matches(str(word).lower(), names, n=1)
    return f"Did you mean '{near[0]}'?" if near else f"Choose from: {', '.join(names)}."
