"""One control plane for all tests of this folder."""

import json
import os
from pathlib import Path

import pytest

from tests.cluster.control_plane.installing import Checkout
from tests.cluster.control_plane.server import ControlPlane, definition
from tests.cluster.prerequisites import ROOT, require


@pytest.fixture(scope="package")
def plane(tmp_path_factory):
    schema = os.environ.get("NEUROFOLD_RAYCLUSTER_SCHEMA")
    require(schema, "NEUROFOLD_RAYCLUSTER_SCHEMA does not name the openAPIV3Schema of KubeRay's RayCluster")
    ray = definition("ray.io", "v1", "RayCluster", "rayclusters", json.loads(Path(schema).read_text()))
    prometheus = [
        definition("monitoring.coreos.com", "v1", kind, f"{kind.lower()}s")
        for kind in ("PodMonitor", "PrometheusRule")
    ]
    plane = ControlPlane(tmp_path_factory.mktemp("control-plane"))
    try:
        plane.start([ray, *prometheus])
        yield plane
    finally:
        plane.processes.stop()


@pytest.fixture(scope="package")
def today(plane, tmp_path_factory):
    return Checkout(plane, ROOT, tmp_path_factory.mktemp("today"))
