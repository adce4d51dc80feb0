"""Where a recording is scored: in the server's own process or, while that is busy, in the pool."""

import logging
import tempfile
import threading
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import TypeVar

from neurofold._internal.progress import log
from neurofold.compute.pool import Pool
from neurofold.registry.opening import OpenedModel
from neurofold.serving.listening import hush_libraries
from neurofold.serving.refusals import as_refusal

T = TypeVar("T")


class Workers(Pool):
    """This process and `processes` more, which start when requests first overlap. With none, threads work."""

    def __init__(self) -> None:
        super().__init__(processes=0, prepare=prepare)
        self._own_turn = threading.Lock()

    def run(self, work: Callable[[OpenedModel], T], model: OpenedModel) -> T:
        """Do it and wait for it. `work` must survive pickling."""
        if not self.processes:
            return work(model)
        if self._own_turn.acquire(blocking=False):
            try:
                return work(model)
            finally:
                self._own_turn.release()
        # The folder is ours, so that a process that is killed leaves no file.
        with tempfile.TemporaryDirectory(prefix="neurofold-") as scratch:
            return self.submit(_work_there, work, replace(model, files=model.folder), scratch).result()


def prepare() -> None:
    """Make a new process log as the server does."""
    log.addHandler(logging.StreamHandler())
    hush_libraries()


@lru_cache(maxsize=1)
def kept(model: OpenedModel, folder: Path) -> OpenedModel:
    """The equal one that has loaded its files already."""
    return model


def _work_there(work: Callable[[OpenedModel], T], model: OpenedModel, scratch: str) -> T:
    tempfile.tempdir = scratch
    try:
        return work(kept(model, model.folder))
    except Exception as error:
        raise as_refusal(error) from None  # It is logged here, where its traceback is.
