import os
import subprocess
import sys

import numpy as np

from neurofold._internal.compiled import compiled

CHECK = """
import torch
from neurofold.models.fast.activation import Activation
from neurofold.models.fast.convolution import SameConvolution
from neurofold.models.fast.vectors import WIDTH
x = torch.randn(4, 16, 100)
torch.testing.assert_close(Activation(16).eval()(x), torch.nn.BatchNorm1d(16).eval()(x).relu())
layer = SameConvolution(16, 12, 33)
assert WIDTH == 8 and "Tiled" in str(layer(x).grad_fn)
torch.testing.assert_close(layer(x), torch.conv1d(x, layer.weight, padding=16))
"""


def test_a_kernel_that_cannot_be_kept_on_disk_still_runs():
    names = {"__name__": "unfiled"}
    exec("def total(x):\n    return x.sum()", names)  # It has no file for a cache to lie beside.
    assert compiled(names["total"])(np.arange(4.0)) == 6


def test_a_kept_kernel_is_compiled_again_when_a_function_in_another_file_changes(tmp_path):
    head = "from neurofold._internal.compiled import compiled\n"
    (tmp_path / "caller.py").write_text(
        f"{head}from callee import one\n@compiled\ndef two(): return 2 * one()"
    )
    program = "from caller import two; print(two(), sum(two.stats.cache_hits.values()))"
    said = []
    for value in 1, 1, 10:
        (tmp_path / "callee.py").write_text(f"{head}@compiled\ndef one(): return {value}")
        said.append(subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path, text=True).split())
    assert said == [["2", "0"], ["2", "1"], ["20", "0"]]


def test_kernels_need_neither_a_c_compiler_nor_wide_vectors(tmp_path):
    bare = {"PATH": "", "NUMBA_CPU_NAME": "generic", "NUMBA_CACHE_DIR": str(tmp_path)}
    subprocess.run([sys.executable, "-c", CHECK], env=os.environ | bare, check=True)
    assert list(tmp_path.rglob("*.nbc"))
