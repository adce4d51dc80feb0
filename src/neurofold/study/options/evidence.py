"""Evidence that costs too much to be in every report."""

from typing import ClassVar, Literal

from pydantic import Field

from neurofold.study.kinds import Analysis


class PermutationTest(Analysis):
    """How often the folds do as well in `gate.metric` with the labels shuffled between subjects."""

    name: Literal["permutation-test"] = "permutation-test"
    code: ClassVar[str] = "neurofold.report.analyses.permutation_test:section"
    jobs: ClassVar[str | None] = "neurofold.training.permutations:permutation_jobs"
    permutations: int = Field(19, ge=1, le=9999)
    """Each trains every fold again. The smallest possible p is 1 / (permutations + 1)."""
