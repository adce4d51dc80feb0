"""Which pods our work starts, as Ray's own autoscaler decides from the rendered RayCluster."""

from collections import Counter
from copy import deepcopy

import pytest
from ray.autoscaler._private.kuberay.autoscaling_config import _derive_autoscaling_config_from_ray_cr
from ray.autoscaler.v2.instance_manager.config import AutoscalingConfig
from ray.autoscaler.v2.scheduler import ResourceDemandScheduler, SchedulingRequest
from ray.autoscaler.v2.utils import ResourceRequestUtil
from ray.core.generated.autoscaler_pb2 import GangResourceRequest
from ray.core.generated.common_pb2 import LabelSelectorOperator

from neurofold.compute.ray_cluster import label_selector
from tests.cluster.manifests import of_kind

CPU, GPU = {"CPU": 1}, {"CPU": 1, "GPU": 1}


@pytest.fixture
def cluster():
    (found,) = of_kind("gpu", "RayCluster")
    return deepcopy(found)


def started(cluster, wanted, selector, count, as_folds):
    """Pods by group. A task is a plain request, and a fold a placement group."""
    config = AutoscalingConfig(_derive_autoscaling_config_from_ray_cr(cluster), skip_content_hash=True)
    operators = {
        False: LabelSelectorOperator.LABEL_OPERATOR_IN,
        True: LabelSelectorOperator.LABEL_OPERATOR_NOT_IN,
    }
    constraints = [(key, operators[value[0] == "!"], [value.lstrip("!")]) for key, value in selector.items()]
    requests = [
        ResourceRequestUtil.make(wanted, label_selectors=[constraints] if constraints else None)
    ] * count
    request = SchedulingRequest(True, config.get_node_type_configs(), config.get_max_num_nodes())
    if as_folds:
        request.gang_resource_requests = [GangResourceRequest(requests=[one]) for one in requests]
    else:
        request.resource_requests = ResourceRequestUtil.group_by_count(requests)
    return Counter(
        {one.instance_type: one.count for one in ResourceDemandScheduler().schedule(request).to_launch}
    )


@pytest.mark.parametrize("as_folds", [False, True])
def test_only_work_for_a_gpu_starts_gpu_workers(cluster, as_folds):
    assert started(cluster, CPU, label_selector(CPU), 48, as_folds) == {"cpu": 4}
    assert started(cluster, CPU, {}, 48, as_folds) == {"cpu": 4, "gpu": 8}, "the control, without a selector"
    assert started(cluster, GPU, label_selector(GPU), 3, as_folds) == {"gpu": 3}


@pytest.mark.parametrize("as_folds", [False, True])
def test_a_cluster_of_unlabelled_gpu_workers_takes_any_work(cluster, as_folds):
    groups = cluster["spec"]["workerGroupSpecs"]
    del groups[0], groups[0]["labels"]
    assert started(cluster, CPU, label_selector(CPU), 5, as_folds) == {"gpu": 2}
