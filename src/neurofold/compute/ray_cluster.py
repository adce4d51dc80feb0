"""Joining a Ray cluster or starting an embedded one, only once there is work for it."""

import logging
import math
import os
import secrets
import shutil
import signal
import tempfile
import threading
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import Any

import psutil

from neurofold._internal.offline import stay_offline
from neurofold._internal.private_names import forget_ray_token, ray_constants
from neurofold._internal.process import environment, unless_set
from neurofold._internal.progress import log_step
from neurofold.compute.gpu import gpu_fault
from neurofold.errors import InputError, ServiceError
from neurofold.study.kinds import Model
from neurofold.study.schema import Compute

FROM_HOME = {
    "AWS_SHARED_CREDENTIALS_FILE": ".aws/credentials",
    "AWS_CONFIG_FILE": ".aws/config",
    "XDG_CACHE_HOME": ".cache",
}
START_ATTEMPTS = 3
GPU_WORK_ONLY = "neurofold/gpu-work-only"
"""A label of Ray's nodes. Work without a GPU neither runs on one where it is `true`, nor starts one."""
_SCOPE: ContextVar[ExitStack | None] = ContextVar("ray_scope", default=None)


@contextmanager
def ray_scope() -> Iterator[None]:
    """Within this, `connect` may start Ray; what it starts ends with the outermost scope."""
    if _SCOPE.get() is not None:
        yield
        return
    with ExitStack() as stack:
        stack.callback(_SCOPE.reset, _SCOPE.set(stack))
        yield


def connect() -> Any:
    """The `ray` module, connected to RAY_ADDRESS or else to a cluster of this process's own."""
    stay_offline()
    address = os.environ.get("RAY_ADDRESS")
    import ray

    stack = _SCOPE.get()
    assert stack is not None, "connect() needs a ray_scope()"
    if ray.is_initialized():
        return ray
    if not address:
        stack.enter_context(_on_loopback())
        _start(ray, stack)
        return ray
    try:
        _init(ray, address=address)
    except (ConnectionError, ValueError) as error:
        raise ServiceError(
            f"Ray at {address} is unreachable: {error} Check RAY_ADDRESS, or unset it."
        ) from error
    stack.callback(ray.shutdown)
    return ray


def _start(ray: Any, stack: ExitStack) -> None:
    """Ray gives its processes a fixed half minute to start, which a busy machine can miss."""
    for attempt in range(1, START_ATTEMPTS + 1):
        try:
            return stack.enter_context(_embedded(ray))
        except Exception as error:  # Ray raises the bare class.
            if attempt == START_ATTEMPTS:
                raise ServiceError(
                    f"Ray did not start in {attempt} attempts: {str(error).rstrip('.')}. If the machine "
                    "is busy, try again later. To do without Ray, set compute.backend=inline."
                ) from error
            log_step("ray", f"did not start, and is tried again: {error}")


def _init(ray: Any, **options: Any) -> None:
    forget_ray_token()
    handler = signal.getsignal(signal.SIGTERM)
    ray.init(log_to_driver=False, logging_level=logging.WARNING, **options)
    # Ray replaces the handler with one that ends the process at once, which would skip our clean-up.
    if handler is not None and threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGTERM, handler)


@contextmanager
def _on_loopback() -> Iterator[None]:
    """Ray binds to loopback, and looks up no route to a public address."""
    constants = ray_constants()
    before, constants.ENABLE_RAY_CLUSTER = constants.ENABLE_RAY_CLUSTER, False
    try:
        with environment(
            {"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0"} | unless_set({"GLOO_SOCKET_IFNAME": "lo"})
        ):
            yield
    finally:
        constants.ENABLE_RAY_CLUSTER = before


@contextmanager
def _embedded(ray: Any) -> Iterator[None]:
    # Ray probes cloud metadata addresses unless its home folder holds this file, so it gets a home of its
    # own. What workers need of the user's is named outright.
    own = Path(tempfile.mkdtemp(prefix="nf-"))
    (own / "ray_bootstrap_config.yaml").write_text("{}", encoding="utf-8")
    inherited = unless_set({name: str(Path.home() / path) for name, path in FROM_HOME.items()})
    inherited |= {"HOME": str(own), "RAY_AUTH_TOKEN": secrets.token_hex(32)}
    inherited["PYTHONBREAKPOINT"] = os.environ.get("PYTHONBREAKPOINT", "")  # Ray would leave its own there.
    before = set(psutil.Process().children(recursive=True))
    try:
        with environment(inherited), _quoting_logs(own):
            _init(
                ray,
                address="local",
                num_cpus=_allowed_cpus(),
                include_dashboard=False,
                object_store_memory=256 << 20,
                _temp_dir=str(own) if len(str(own)) < 32 else None,  # Socket paths hold 107 bytes.
            )
        yield
    finally:
        started = [p for p in psutil.Process().children(recursive=True) if p not in before and _is_ray(p)]
        ray.shutdown()
        for process in started:
            with suppress(psutil.Error):
                process.kill()
        psutil.wait_procs(started, timeout=2)
        shutil.rmtree(own, ignore_errors=True)


@contextmanager
def _quoting_logs(folder: Path) -> Iterator[None]:
    """Ray reports nearly every failed start as a timeout, and its logs go with their folder."""
    try:
        yield
    except Exception as error:
        said = []
        for log in sorted(folder.glob("session_[0-9]*/logs/*.err")):
            if lines := log.read_text(encoding="utf-8", errors="replace").strip().splitlines():
                said.append(f"{log.name} ends with: {lines[-1][:300]}")
        if not said:
            raise
        raise RuntimeError(f"{str(error).rstrip('.')}. {'; '.join(said)}") from error


def _allowed_cpus() -> int | None:
    """Ray heeds a container's limit, but not the affinity by which SLURM and taskset hand out cores."""
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else None
    return allowed if allowed != os.cpu_count() else None


def _is_ray(process: psutil.Process) -> bool:
    """Whether one of our own descendants belongs to Ray, not to the program that uses this library."""
    try:
        return any("ray::" in word or "/ray/" in word for word in process.cmdline())
    except psutil.Error:
        return False


def autoscales() -> bool:
    """Whether the cluster can grow. Ray does not tell what it could become, so its deployment says so."""
    return bool(os.environ.get("NEUROFOLD_RAY_AUTOSCALES"))


def label_selector(wanted: Mapping[str, float]) -> dict[str, str]:
    """Where work with these resources may run. A node without the label takes any work."""
    return {} if wanted.get("GPU") else {GPU_WORK_ONLY: "!true"}


def no_room(work: str, wanted: Mapping[str, float], compute: Compute) -> ServiceError:
    """For work of which none has run for the placement timeout."""
    kind = "GPU workers" if wanted.get("GPU") else f"workers without the label {GPU_WORK_ONLY}"
    return ServiceError(
        f"Ray had no room for {work} ({wanted}) for {compute.placement_timeout_s:g} s. Check that the "
        f"cluster's {kind} can start and are not all busy, or raise compute.placement_timeout_s."
    )


def for_models(compute: Compute, models: Iterable[Model]) -> Compute:
    """The same settings, but `auto` means no GPU unless one of these models uses one."""
    if compute.gpus_per_fold == "auto" and not any(model.uses_gpu() for model in models):
        return compute.model_copy(update={"gpus_per_fold": 0})
    return compute


def resources(compute: Compute) -> dict[str, float]:
    """What each worker of a fold asks for. Refuses what a cluster of fixed size can never provide."""
    nodes = [node["Resources"] for node in connect().nodes() if node["Alive"]]
    most = {name: max(node.get(name, 0) for node in nodes) for name in ("CPU", "GPU")}
    gpus = compute.gpus_per_fold
    if isinstance(gpus, str):
        # A cluster whose GPU workers scale from zero shows none, so it states what a fold may have.
        gpus = float(os.environ.get("NEUROFOLD_GPUS_PER_FOLD") or min(most["GPU"], 1))
        alone = len(nodes) == 1 and not os.environ.get("RAY_ADDRESS") and not autoscales()
        fault = gpu_fault() if alone and most["GPU"] else None
        if fault:
            log_step("train", f"on the CPUs, since this machine's GPU cannot be used: {fault}")
            gpus = 0
        # The workers of one fold cannot share a GPU, which NCCL forbids.
        if isinstance(compute.folds_per_gpu, int) and compute.workers_per_fold == 1 and gpus <= 1:
            gpus = math.floor(1e4 * gpus / compute.folds_per_gpu) / 1e4  # Ray counts in such steps.
    wanted = {"CPU": float(compute.cpus_per_fold)} | ({"GPU": float(gpus)} if gpus else {})
    if sum(places(node, wanted) for node in nodes) < compute.workers_per_fold and not autoscales():
        cause = (
            f"a fold asks for {compute.workers_per_fold} x ({compute.cpus_per_fold} CPUs, "
            f"{gpus:g} GPUs), which "
            f"this cluster can never provide: a node has at most {most['CPU']:g} CPUs and "
            f"{most['GPU']:g} GPUs"
        )
        raise InputError("compute", cause, "Lower compute.gpus_per_fold, cpus_per_fold or workers_per_fold.")
    return wanted


def places(available: dict[str, float], wanted: dict[str, float]) -> int:
    """How many such workers fit."""
    return int(min(available.get(name, 0) / need for name, need in wanted.items()) + 1e-9)
