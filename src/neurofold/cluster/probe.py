"""A task on each kind of Ray worker. As a Ray job: `python -m neurofold.cluster.probe WORKSPACE WAIT_S`."""

import json
import os
import sys
import uuid
from typing import Any

from neurofold._internal.hashing import code_version
from neurofold.compute.gpu import DECLARED_ONLY, REMEDY, gpu_fault
from neurofold.compute.ray_cluster import autoscales, connect, label_selector, ray_scope
from neurofold.errors import NeurofoldError
from neurofold.storage.json_store import JsonStore

MARK = "neurofold-probe "


def probe(location: str, wait_s: float) -> dict[str, dict[str, Any]]:
    """By kind of node: `code`, a `fault` with its remedy or None, and if a GPU `trained` or is `declared`."""
    store, sign = JsonStore(location), f"doctor/{uuid.uuid4().hex}.json"
    found: dict[str, dict[str, Any]] = {"driver": {"code": code_version(), "fault": None}}
    with ray_scope():
        ray = connect()
        store.write(sign, True)
        try:
            for kind, options in _kinds(ray).items():
                found[kind] = _ask(ray, options, (location, sign, "num_gpus" in options), wait_s)
        finally:
            store.remove([sign])
    return found


def _kinds(ray: Any) -> dict[str, dict[str, Any]]:
    if autoscales():
        # Its workers may not exist yet. The CPU's task goes first, lest an unlabelled GPU worker take it.
        gpu = {"GPU worker": {"num_gpus": 1}} if float(os.environ.get("NEUROFOLD_GPUS_PER_FOLD") or 0) else {}
        return {"CPU worker": {"label_selector": label_selector({"CPU": 1})}} | gpu
    kinds = {}
    for node in ray.nodes():
        cpus, gpus = (node["Resources"].get(name, 0) for name in ("CPU", "GPU"))
        if node["Alive"] and cpus:
            there = {"label_selector": {"ray.io/node-id": node["NodeID"]}}
            kinds[f"worker with {cpus:g} CPUs, {gpus:g} GPUs"] = there | ({"num_gpus": 1} if gpus else {})
    return kinds or {"CPU worker": {}}


def _ask(
    ray: Any, options: dict[str, Any], arguments: tuple[str, str, bool], wait_s: float
) -> dict[str, Any]:
    task = ray.remote(num_cpus=1, max_retries=0, **options)(_look).remote(*arguments)
    try:
        return ray.get(task, timeout=wait_s)
    except ray.exceptions.GetTimeoutError:
        ray.cancel(task)
        fault = f"None was free within {wait_s:g} s. Look for pending Ray pods, or raise --wait-s."
    except ray.exceptions.RayError as error:
        fault = (
            f"Its task failed: {str(error).strip().splitlines()[-1]}. Give it the image that the head has."
        )
    return {"code": None, "fault": fault}


def _look(location: str, sign: str, gpu: bool) -> dict[str, Any]:
    declared, fault = gpu and bool(os.environ.get(DECLARED_ONLY)), None
    try:
        if not JsonStore(location).read([sign]):
            fault = f"It does not see {location}. Use a workspace on S3, or a folder that all nodes share."
    except NeurofoldError as error:
        fault = str(error)
    cause = gpu_fault() if gpu and not declared else None
    if gpu and not declared and not cause:
        cause = _fold_fault("cuda")
    if cause:
        fault = f"{fault or ''} Its GPU cannot be used: {cause}. {REMEDY}".strip()
    return {"code": code_version(), "fault": fault, "declared": declared, "trained": gpu and not declared}


def _fold_fault(device: str) -> str | None:
    from neurofold.training.device_check import SmallFold, disagreement

    try:
        cause = disagreement(SmallFold().run(device), SmallFold().run("cpu"))
    except (RuntimeError, NeurofoldError) as error:
        cause = str(error).strip().splitlines()[0].rstrip(".")
    return cause and f"a small fold failed on it: {cause}"


if __name__ == "__main__":
    print(f"\n{MARK}{json.dumps(probe(sys.argv[1], float(sys.argv[2])))}", flush=True)
