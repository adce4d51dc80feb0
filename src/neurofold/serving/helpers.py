"""Further processes that score requests. Threads alone gain nothing, as they wait for Python's lock.

A lone request is scored in the server's own process. Helpers start when requests first overlap, and until one
has loaded the model, threads share the work. A helper ends when its connection to the server does.
"""

import logging
import os
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from multiprocessing import Pipe, reduction
from multiprocessing.connection import Connection
from typing import IO

from neurofold._internal.progress import log
from neurofold.serving.exchange import Refusal, Reply
from neurofold.serving.listening import as_refusal, hush_libraries
from neurofold.serving.metrics import Counted
from neurofold.serving.scoring import Body, Scorer

Work = Callable[[Scorer, Body], Reply]
"""It is pickled, so it is a method of `Scorer`, or a `partial` of one."""
LOOK_S = 0.1


class Helpers:
    """At most so many, for one model version."""

    def __init__(self, scorer: Scorer, most: int) -> None:
        self._scorer, self._unstarted = scorer, most if os.name == "posix" else 0
        self._lock, self._here, self._closed = threading.Lock(), 0, False
        self.idle: list[Connection] = []

    def run(self, work: Work, body: Body) -> Reply:
        """Do it in this process or a helper, and wait for it."""
        with self._lock:
            helper = self.idle.pop() if self._here and self.idle else None
            if not helper and self._here and self._unstarted and not self._closed:
                self._unstarted -= 1
                threading.Thread(target=self._keep_one, daemon=True).start()
            self._here += not helper
        if helper:
            return self._delegate(helper, work, body)
        try:
            return work(self._scorer, body)
        finally:
            with self._lock:
                self._here -= 1

    def close(self) -> None:
        """End them, each after the request that it is scoring."""
        with self._lock:
            self._closed = True
            while self.idle:
                self.idle.pop().close()

    def _delegate(self, helper: Connection, work: Work, body: Body) -> Reply:
        try:
            # The folder is ours, so that a helper that is killed leaves no file.
            with tempfile.TemporaryDirectory(prefix="neurofold-") as folder:
                helper.send((work, folder))
                reduction.send_handle(helper, body.file.fileno(), 0)
                while not helper.poll(LOOK_S):
                    if body.abandoned:
                        helper.send(None)
                        break
                result, counts = helper.recv()
        except BaseException:
            helper.close()
            raise
        self._rest(helper)
        for counted in counts:
            self._scorer.count(counted)
        if isinstance(result, Refusal):
            raise result
        return result

    def _rest(self, helper: Connection) -> None:
        with self._lock:
            if self._closed:
                helper.close()
            else:
                self.idle.append(helper)

    def _keep_one(self) -> None:
        """Start a helper and wait for its end. One that ends is replaced, unless it never got ready."""
        ours, theirs = Pipe()
        command = [sys.executable, "-P", "-m", __name__, str(theirs.fileno())]
        variables = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
        with theirs:
            # In a group of its own, so that after Ctrl-C it finishes its request as the server does.
            process = subprocess.Popen(command, env=variables, pass_fds=[theirs.fileno()], process_group=0)
        with process:
            try:
                ours.send(replace(model := self._scorer.model, files=model.folder))
                ours.recv()
            except (EOFError, OSError):
                ours.close()
                log.warning("A helper process could not load the model, so fewer cores are used.")
                return
            self._rest(ours)
            process.wait()
            with self._lock:
                if ours in self.idle:
                    self.idle.remove(ours)
                    ours.close()
                self._unstarted += 1


@dataclass(frozen=True)
class _Passed:
    """A body as a helper has it. Any word from the server means that its caller has left."""

    file: IO[bytes]
    server: Connection

    @property
    def abandoned(self) -> bool:
        return self.server.poll()


def _help(server: Connection) -> None:
    counts: list[Counted] = []
    scorer = Scorer(server.recv(), counts.append)
    server.send(bool(scorer.model.package))
    while True:
        if not (job := server.recv()):  # That word came after the reply.
            continue
        work, tempfile.tempdir = job
        result: Reply | Refusal
        with os.fdopen(reduction.recv_handle(server), "rb") as file:
            try:
                result = work(scorer, _Passed(file, server))
            except Exception as error:
                result = as_refusal(error)
        server.send((result, counts))
        counts.clear()


if __name__ == "__main__":
    log.addHandler(logging.StreamHandler())
    hush_libraries()
    with suppress(EOFError, ConnectionError):
        _help(Connection(int(sys.argv[1])))
