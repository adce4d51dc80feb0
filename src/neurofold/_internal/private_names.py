"""Every private name of another library that we use, each because nothing public serves.

A release of that library may move any of them, so each has a test in `tests/_internal/test_private_names.py`.
"""

from collections.abc import Callable
from typing import Any

NUMBA_WITHOUT_REFERENCE_COUNTS = {"_nrt": False}
"""An option of `njit`. Counting the references to each array costs a small function more than its work."""


def forget_ray_token() -> None:
    """Ray keeps the first token that a process reads, and would show it to every later cluster."""
    import ray

    if not ray.is_initialized():
        ray._raylet.AuthenticationTokenLoader.instance().reset_cache()


def ray_constants() -> Any:
    """Where Ray keeps `ENABLE_RAY_CLUSTER`, which it reads from the environment only on import."""
    from ray._private import ray_constants

    return ray_constants


def ray_store() -> tuple[Callable[..., Any], Callable[..., Any], Callable[..., Any]]:
    """Put, get and delete on a cluster's own key-value store. Its public state API needs the dashboard."""
    from ray.experimental import internal_kv

    return internal_kv._internal_kv_put, internal_kv._internal_kv_get, internal_kv._internal_kv_del


def let_worker_grow(limit_bytes: int) -> None:
    """joblib replaces a worker that grows by 300 MB after its first call, which our imports alone do."""
    from joblib.externals.loky import process_executor

    process_executor._MAX_MEMORY_LEAK_SIZE = limit_bytes


def has_forward_hooks(layer: Any) -> bool:
    """Whether anything watches a torch module's calls."""
    return bool(layer._forward_hooks or layer._forward_pre_hooks)


def torch_library_path() -> str:
    """The file of torch's compiled part, through which the libraries that it is linked to are found."""
    import torch

    return torch._C.__file__


def nihon_block_addresses(raw: Any) -> list[int]:
    """Where MNE found each part of a Nihon Kohden recording in its file."""
    blocks = raw._raw_extras[0]["header"]["controlblocks"][0]["datablocks"]
    return [int(block["address"]) for block in blocks]


def gdf_header(raw: Any) -> dict[str, Any]:
    """As MNE parsed it, with each channel's own rate and calibration."""
    return raw._raw_extras[0]


def curry_units(raw: Any) -> list[tuple[str, float]]:
    """Each channel's unit as the file states it, and the factor by which MNE scales its samples."""
    return [(raw._orig_units[name], scale) for name, scale in zip(raw.ch_names, raw._cals, strict=True)]


def mlflow_migrations() -> Any:
    """Alembic's configuration for MLflow's tables, which tells the schemas that this MLflow knows."""
    from mlflow.store.db.utils import _get_alembic_config

    return _get_alembic_config("")


def boosted_trees(fitted: Any) -> tuple[float, list[Any]]:
    """Of scikit-learn's histogram boosting with one output: where its sum starts, and each tree's nodes."""
    return fitted._baseline_prediction.item(), [tree.nodes for (tree,) in fitted._predictors]


def axon_header(neo: Any) -> Any:
    """Axon's header, with the place of its tags."""
    return neo._axon_info


def spike2_blocks(neo: Any) -> Any:
    """By channel, where Spike2's blocks of samples lie in the file."""
    return neo._all_data_blocks


def plexon_clock_hz(neo: Any) -> Any:
    """The rate of Plexon's time stamps."""
    return neo._global_ssampling_rate


def plexon_blocks(neo: Any) -> Any:
    """By type and channel, where Plexon's blocks lie, and when they begin."""
    return neo._data_blocks


def intan_header(neo: Any) -> Any:
    """Intan's header, with the amplifiers' rate."""
    return neo._global_info


def neuroexplorer_headers(neo: Any) -> Any:
    """For each of NeuroExplorer's signals, where its fragments are listed."""
    return neo._entity_headers


def open_ephys_records(neo: Any) -> Any:
    """By segment and channel, the older format's records with their time stamps."""
    return neo._sigs_memmap


def open_ephys_streams(neo: Any) -> Any:
    """By block and segment, the binary format's streams."""
    return neo._sig_streams
