"""One trial of a search: a variant of the study, scored on inner folds."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import pandas as pd
from pydantic import BaseModel

from neurofold._internal.hashing import hash_of
from neurofold.errors import NeurofoldError, ServiceError, TrainingError
from neurofold.evaluation.pooling import at_level, levels_of
from neurofold.evaluation.scoring import scoring_of
from neurofold.storage.workspace import read_json, write_json
from neurofold.study.code import code_key
from neurofold.training import job as jobs
from neurofold.training.checkpoints import Checkpoints
from neurofold.training.fit import fit_job
from neurofold.training.search.options import InnerSearch

KIND = "trials"


class Verdict(BaseModel, frozen=True):
    """How a trial ended. `scores` has the metric over the first inner fold, the first two, and so on."""

    format: int = 1
    status: Literal["finished", "stopped early", "out of time", "failed"]
    scores: tuple[float | None, ...] = ()
    seconds: float = 0
    cause: str = ""

    @property
    def score(self) -> float | None:
        """The last of the scores, unless the trial broke off."""
        return self.scores[-1] if self.status in ("finished", "stopped early") else None


class InnerJob(jobs.Job):
    """Its model is thrown away once scored, so it must never share a key with a fold that is kept."""

    @cached_property
    def key(self) -> str:
        return hash_of(KIND, super().key)

    def predictions(self) -> pd.DataFrame | None:
        """None if it has to be trained. Another run of the same trial may throw it away at any moment."""
        outcome = self.outcome()
        if outcome is None:
            return None
        path = outcome.folder / "predictions.parquet"
        try:
            return pd.read_parquet(path)
        except FileNotFoundError:
            if self.outcome() and not path.exists():
                raise TrainingError(f"{self.fold.name} has no segment to test on") from None
            return None


class OutOfTime(Exception):
    """The trial has used up its time."""


@dataclass(frozen=True)
class Trial:
    """It stops early if its score after an inner fold is below that fold's floor."""

    spec: InnerSearch
    folds: tuple[InnerJob, ...]
    floors: tuple[float | None, ...] = ()

    @cached_property
    def key(self) -> str:
        """The space is no part of it, so a wider search reuses the trials of a narrower one."""
        pooling = self.folds[0].study.evaluation.pooling.model_dump()
        code = code_key(__name__, self.folds[0].study.evaluation.pooling)
        scoring = code_key(self.folds[0].study.target.scoring.partition(":")[0])
        keys = [job.key for job in self.folds]
        return hash_of(code, scoring, keys, pooling, self.spec.metric, self.spec.time_limit_s, self.floors)

    def stored(self) -> Verdict | None:
        """Its verdict, if the workspace has it."""
        folder = self.folds[0].workspace.fetch(KIND, self.key)
        return Verdict.model_validate(read_json(folder / "verdict.json")) if folder else None

    def run(self, gpu: bool) -> Verdict:
        """Train and score it. Only a fault of the services is raised; a failure is not stored."""
        workspace, start = self.folds[0].workspace, time.monotonic()
        try:
            with _limited(self.spec.time_limit_s) as check:
                verdict = self._score(lambda job: fit_job(job, check, gpu), check)
        except ServiceError:
            raise
        except OutOfTime:
            verdict = Verdict(status="out of time", cause=f"took more than {self.spec.time_limit_s:g} s")
        except Exception as error:  # A drawn architecture can break in any way, and the search must go on.
            cause = str(error) if isinstance(error, NeurofoldError) else repr(error)
            verdict = Verdict(status="failed", cause=cause)
        for job in self.folds:
            workspace.discard(jobs.KIND, job.key)
            Checkpoints(workspace, job.key, 0).clear()
        verdict = verdict.model_copy(update={"seconds": round(time.monotonic() - start, 1)})
        if verdict.score is not None:
            with workspace.publish(KIND, self.key) as folder:
                write_json(folder / "verdict.json", verdict.model_dump(mode="json"))
        return verdict

    def _score(self, fit: Callable[[InnerJob], None], check: Callable[..., None]) -> Verdict:
        tables, scores = [], []
        floors = dict(enumerate(self.floors[: len(self.folds) - 1]))
        for number, job in enumerate(self.folds):
            while (table := job.predictions()) is None:
                fit(job)
            check()
            tables.append(table)
            predictions = pd.concat(tables, ignore_index=True)
            level = levels_of(predictions, job.study.folds.unseen_subjects)[-1]
            table = at_level(job.study.evaluation.pooling, predictions, level)
            value = scoring_of(job.study, job.classes).score(table).get(self.spec.metric)
            scores.append(value)
            floor = floors.get(number)
            if value is not None and floor is not None and value < floor:
                return Verdict(status="stopped early", scores=tuple(scores))
        if scores[-1] is None:
            return Verdict(status="failed", cause=f"the inner folds cannot tell its {self.spec.metric}")
        return Verdict(status="finished", scores=tuple(scores))


@contextmanager
def _limited(seconds: float | None) -> Iterator[Callable[..., None]]:
    """A check that raises once the time is up. It also runs before every layer of every network.

    One epoch of a large network can outlast the limit, and a signal cannot reach the thread that Tune uses.
    """
    import torch
    from torch.nn.modules.module import register_module_forward_pre_hook

    # A process's first optimiser imports for seconds, which must not count against whichever trial is first.
    torch.optim.AdamW([torch.zeros(1)])
    end = time.monotonic() + (seconds or 0)

    def check(*_: object) -> None:
        if seconds and time.monotonic() > end:
            raise OutOfTime

    if not seconds:
        yield check
        return
    with register_module_forward_pre_hook(check):
        yield check
