"""Each test fails when a library moves a private name that we use."""

import ctypes

import numpy as np
import pytest
import torch
from numba import TypingError, njit

from neurofold._internal import private_names


def test_numba_compiles_without_reference_counts():
    with pytest.raises((TypingError, RuntimeError), match="NRT"):
        njit(lambda size: np.zeros(size).sum(), **private_names.NUMBA_WITHOUT_REFERENCE_COUNTS)(3)


def test_ray_has_its_token_loader_and_its_switch_for_loopback():
    private_names.forget_ray_token()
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
