"""The parallel map. It works in this process, with joblib's pool beside it, or on Ray."""

import os
import time
import uuid
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Future, ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress
from contextvars import ContextVar
from typing import Any, NamedTuple, TypeVar

from threadpoolctl import threadpool_limits

from neurofold._internal.private_names import ray_store
from neurofold._internal.process import claim_process
from neurofold._internal.progress import log_step
from neurofold.compute.pool import Pool, usual_processes
from neurofold.compute.ray_cluster import connect, label_selector, no_room, ray_scope
from neurofold.errors import NeurofoldError, ServiceError
from neurofold.study.schema import Compute

T = TypeVar("T")
R = TypeVar("R")
_POOL: ContextVar[Pool | None] = ContextVar("pool", default=None)


class Threshold(NamedTuple):
    """When work is long enough to pay for starting more processes."""

    elapsed_s: float
    """Any sooner, imports and first compiling would be taken for the pace of the work."""
    remaining_s: float

    def passed(self, start: float, finished: int, count: int) -> bool:
        """Whether it is so for work that began at `start`, by the monotonic clock."""
        elapsed_s = time.monotonic() - start
        return elapsed_s > self.elapsed_s and elapsed_s * (count - finished) > self.remaining_s * finished


FOR_POOL, FOR_RAY = Threshold(0.5, 3), Threshold(20, 120)
ONE_CPU = {"CPU": 1.0}


def parallel_map(
    function: Callable[[T], R],
    items: Sequence[T],
    compute: Compute,
    done: Callable[[int], None] = lambda count: None,
) -> list[R]:
    """The function's result for each item, in order. `done` hears how many are finished.

    With the back end `auto` the work begins in this process, and the pool and Ray join as it proves long.
    """
    results: dict[int, R] = {}
    if compute.backend == "inline":
        for number, item in enumerate(items):
            results[number] = function(item)
            done(len(results))
    elif starts_locally(compute):
        results = _on_this_machine(function, items, done)
    if rest := {number: item for number, item in enumerate(items) if number not in results}:
        with ray_scope(), closing(_on_ray(function, rest, compute)) as finished:
            for number, result in finished:
                results[number] = result
                done(len(results))
    return [results[number] for number in range(len(items))]


def starts_locally(compute: Compute) -> bool:
    """Whether work may begin without Ray. A cluster that the user named always gets it."""
    return compute.backend == "auto" and not os.environ.get("RAY_ADDRESS")


@contextmanager
def shared_pool() -> Iterator[Pool]:
    """The maps within this share one pool, which ends with the outermost such block."""
    if outer := _POOL.get():
        yield outer
        return
    with closing(Pool(usual_processes() - 1, prepare=claim_process)) as pool:
        token = _POOL.set(pool)
        try:
            yield pool
        finally:
            _POOL.reset(token)


def _on_this_machine(
    function: Callable[[T], R], items: Sequence[T], done: Callable[[int], None]
) -> dict[int, R]:
    """Results by position. It leaves the rest of work that proves long, and what a killed worker held."""
    results: dict[int, R] = {}
    waiting, start = deque(enumerate(items)), time.monotonic()

    def feed_a_worker(pool: Pool) -> None:
        try:
            for number, item in _taken_from(waiting):
                results[number] = pool.submit(function, item).result()
        except BrokenExecutor as error:
            log_step("workers", f"one was lost, so Ray takes over its work: {str(error).splitlines()[0]}")
        except Exception:
            waiting.clear()
            raise

    with shared_pool() as pool, threadpool_limits(1), ThreadPoolExecutor(usual_processes()) as threads:
        feeders: list[Future[None]] = []
        try:
            for number, item in _taken_from(waiting):
                if not feeders and (pool.started or FOR_POOL.passed(start, len(results), len(items))):
                    feeders = [threads.submit(feed_a_worker, pool) for _ in range(pool.processes)]
                results[number] = function(item)
                done(len(results))
                if FOR_RAY.passed(start, len(results), len(items)):
                    waiting.clear()
            for feeder in feeders:
                feeder.result()
        except BaseException:
            waiting.clear()
            pool.close()
            raise
    done(len(results))
    return results


def _taken_from(waiting: deque[T]) -> Iterator[T]:
    """Several threads may take from one deque, and each gets other items."""
    with suppress(IndexError):
        while True:
            yield waiting.popleft()


def _on_ray(
    function: Callable[[T], R], items: dict[int, T], compute: Compute
) -> Generator[tuple[int, R], None, None]:
    """Positions and results as they finish, with a bounded number of tasks waiting at any time."""
    ray = connect()
    task = ray.remote(num_cpus=1, max_retries=compute.retries, label_selector=label_selector(ONE_CPU))(_call)
    shared, prefix = ray.put(function), f"neurofold/{uuid.uuid4().hex}/"
    unsent, running = deque(items), dict[Any, int]()
    try:
        while unsent or running:
            # Tasks that wait are what makes a cluster grow, so keep more waiting as it does.
            width = 4 * int(ray.cluster_resources().get("CPU", 0)) + 32
            while unsent and len(running) < width:
                number = unsent.popleft()
                running[task.remote(shared, items[number], f"{prefix}{number}")] = number
            finished = _next_finished(running, prefix, compute)
            yield running.pop(finished), ray.get(finished)
    except ray.exceptions.RayTaskError as error:
        if isinstance(error.cause, NeurofoldError):
            raise error.cause from None
        raise
    except (ray.exceptions.WorkerCrashedError, ray.exceptions.OutOfMemoryError) as error:
        message = f"A worker of Ray was lost {compute.retries + 1} times over the same work: {error}"
        raise ServiceError(f"{message}\nCheck the machine's memory, or raise compute.retries.") from None
    finally:
        for reference in running:
            ray.cancel(reference)
        _, _, delete = ray_store()
        delete(prefix, del_by_prefix=True)


def _next_finished(tasks: dict[Any, int], prefix: str, compute: Compute) -> Any:
    """Waits however long a task runs, but only for the placement timeout while none does."""
    ray, last_running = connect(), time.monotonic()
    while True:
        finished, _ = ray.wait(list(tasks), timeout=min(compute.placement_timeout_s, 5))
        if finished:
            return finished[0]
        if _any_running(f"{prefix}{number}" for number in tasks.values()):
            last_running = time.monotonic()
        elif time.monotonic() - last_running > compute.placement_timeout_s:
            raise no_room("a task", ONE_CPU, compute)


def _any_running(keys: Iterable[str]) -> bool:
    """Each task notes its node as it starts. One whose node was lost is waiting again."""
    _, get, _ = ray_store()
    alive = {node["NodeID"].encode() for node in connect().nodes() if node["Alive"]}
    return any(get(key) in alive for key in keys)


def _call(function: Callable[[T], R], item: T, key: str) -> R:
    import ray

    put, _, _ = ray_store()
    put(key, ray.get_runtime_context().get_node_id())
    claim_process()
    return function(item)
