"""Each test fails when a library moves a private name that we use."""

import ast
import ctypes
import inspect
import os
import sqlite3
import sys
import time
from contextlib import closing
from pathlib import Path

import mne
import neo.rawio
import numpy as np
import pytest
import torch
from alembic.script import ScriptDirectory
from numba import TypingError, njit
from sklearn.ensemble import HistGradientBoostingRegressor

import neurofold
from neurofold._internal import private_names
from neurofold.compute.pool import Pool
from neurofold.registry.store import registry
from tests.readers import vendors


def test_no_other_module_uses_a_private_name_of_a_library():
    package = Path(neurofold.__file__).parent
    trees = {path: ast.parse(path.read_text()) for path in package.rglob("*.py")}
    del trees[Path(private_names.__file__)]
    ours, used = {"_internal", "_exit", "_replace", "_asdict", "_fields"}, set()
    for path, tree in trees.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
                ours.add(node.name)
            elif isinstance(node, ast.Name | ast.Attribute) and isinstance(node.ctx, ast.Store):
                ours.add(node.id if isinstance(node, ast.Name) else node.attr)
            elif isinstance(node, ast.Attribute):
                used.add((path.name, node.attr))
            elif isinstance(node, ast.ImportFrom):
                names = [*node.module.split("."), *(alias.name for alias in node.names)]
                used |= {(path.name, name) for name in names}
    private = {(file, name) for file, name in used if name.startswith("_") and not name.endswith("__")}
    assert {(file, name) for file, name in private if name not in ours} == set()


def test_numba_compiles_without_reference_counts():
    with pytest.raises((TypingError, RuntimeError), match="NRT"):
        njit(lambda size: np.zeros(size).sum(), **private_names.NUMBA_WITHOUT_REFERENCE_COUNTS)(3)


def test_ray_has_its_token_loader_and_its_switch_for_loopback():
    private_names.forget_ray_token()
    assert all(map(callable, private_names.ray_store()))
    constants = private_names.ray_constants()
    assert constants.ENABLE_RAY_CLUSTERS_ENV_VAR == "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"
    assert constants.ENABLE_RAY_CLUSTER is False


@pytest.mark.parametrize("register", ["register_forward_hook", "register_forward_pre_hook"])
def test_torchs_hooks_are_seen(register):
    layer = torch.nn.Identity()
    with getattr(layer, register)(print):
        assert private_names.has_forward_hooks(layer)
    assert not private_names.has_forward_hooks(layer)


def test_torchs_library_leads_to_its_openmp():
    assert ctypes.CDLL(private_names.torch_library_path()).omp_get_max_threads() >= 1


def test_mne_keeps_the_addresses_of_nihon_kohdens_blocks(tmp_path):
    path = vendors.nihon(tmp_path / "a.EEG", ((200, "210413143000"), (200, "210413143010")))
    addresses = private_names.nihon_block_addresses(mne.io.read_raw_nihon(path, verbose="error"))
    assert [path.read_bytes()[at + 20 : at + 26].hex() for at in addresses] == [
        "210413143000",
        "210413143010",
    ]


def test_mne_keeps_the_header_of_gdf(tmp_path):
    path = vendors.gdf(tmp_path / "a.gdf", rates=(100, 50, 100))
    header = private_names.gdf_header(mne.io.read_raw_gdf(path, verbose="error"))
    assert header["n_samps"].tolist() == [100, 50, 100]
    layout = {"number", "n_records", "record_length", "data_offset", "bytes_tot", "dtype_byte", "dtype_np"}
    assert layout | {"units", "cal", "offsets", "events"} <= header.keys()


def test_mne_keeps_currys_units_and_scales(tmp_path):
    raw = mne.io.read_raw_curry(vendors.curry(tmp_path / "a.cdt"), verbose="error")
    assert private_names.curry_units(raw) == [("µV", 1e-6)] * 3


@pytest.mark.parametrize(
    ("reader", "name"),
    [
        ("Axon", "_axon_info"),
        ("Spike2", "_all_data_blocks"),
        ("Plexon", "_data_blocks"),
        ("Plexon", "_global_ssampling_rate"),
        ("Intan", "_global_info"),
        ("NeuroExplorer", "_entity_headers"),
        ("OpenEphys", "_sigs_memmap"),
        ("OpenEphysBinary", "_sig_streams"),
    ],
)
def test_neo_keeps_what_it_parsed(reader, name):
    """What they hold is tested on files, in tests/readers/rigs."""
    assert f"self.{name}" in inspect.getsource(getattr(neo.rawio, f"{reader}RawIO"))


def test_scikit_learn_keeps_its_boosted_trees_as_arrays():
    x = np.arange(40.0)[:, None]
    baseline, [nodes] = private_names.boosted_trees(HistGradientBoostingRegressor(max_iter=1).fit(x, x[:, 0]))
    assert baseline == nodes["num_threshold"][0] == 19.5


def test_mlflows_migrations_end_at_the_schema_of_a_new_store(workspace):
    with registry(workspace), closing(sqlite3.connect(workspace.local / "mlflow.db")) as database:
        [(schema,)] = database.execute("SELECT version_num FROM alembic_version")
    assert ScriptDirectory.from_config(private_names.mlflow_migrations()).get_current_head() == schema


def test_a_worker_that_has_loaded_much_is_not_replaced():
    def hold(size):
        sys.held = b"x" * size
        time.sleep(1.1)  # joblib looks once a second.
        return os.getpid()

    with closing(Pool(1)) as pool:
        assert len({pool.submit(hold, size).result() for size in (0, 400 << 20, 0)}) == 1
