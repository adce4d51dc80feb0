"""Every public name and parameter of a release still works at its old import path."""

import inspect
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

pytestmark = pytest.mark.filterwarnings("ignore:.* is deprecated:DeprecationWarning")

HERE = Path(__file__).parent
RELEASED = {
    module: names.split()
    for path in sorted(HERE.glob("names-*.txt"))
    for module, _, names in (line.partition(":") for line in path.read_text().splitlines()[1:])
}


def member(owner, name):
    """A field, or an attribute that instances get, counts although the class holds no value for it."""
    declared = any(name in getattr(base, "__annotations__", {}) for base in getattr(owner, "__mro__", ()))
    return getattr(owner, name, None) if declared else getattr(owner, name)


def check_parameters(function, released):
    now = [p for p in inspect.signature(function).parameters.values() if p.name not in ("self", "cls")]
    positional = released[: released.index("*")] if "*" in released else released
    reachable = [p.name for p in now if p.kind == p.POSITIONAL_OR_KEYWORD]
    assert reachable[: len(positional)] == [name.rstrip("=") for name in positional]
    assert {name.rstrip("=") for name in released} - {"*"} <= {p.name for p in now}
    required = {
        p.name for p in now if p.default is p.empty and p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)
    }
    assert required <= set(released)


@pytest.mark.parametrize("module", RELEASED)
def test_the_names_of_a_released_module(module):
    loaded = import_module(module)
    for item in RELEASED[module]:
        path, called, parameters = item.rstrip(")").partition("(")
        found = loaded
        for name in path.split("."):
            found = member(found, name)
        if called:
            check_parameters(found, [name for name in parameters.split(",") if name])


def test_old_paths_work_in_a_new_process_in_every_form_of_import():
    program = """
import neurofold.data.workspace, neurofold.data.layouts.bids, neurofold.data.folds.plan
from neurofold.data import examples, shards
from neurofold.study.options.common import *
from neurofold.data.folds import *
from neurofold.storage.workspace import Workspace
assert neurofold.data.workspace.Workspace is Workspace and Plan is neurofold.data.folds.plan.FoldPlan
assert shards.Summary.__name__ == "ShardSummary" and Bandpass().resolve().__name__ == "bandpass"
examples.IN_MEMORY_BYTES = 7
assert neurofold.data.preprocessing.examples.IN_MEMORY_BYTES == 7 and not hasattr(examples, "absent")
"""
    subprocess.run([sys.executable, "-c", program], check=True)


def test_a_renamed_parameter_takes_either_name():
    from neurofold.study.schema import Training
    from neurofold.training.selection import draw_epoch

    for name in ("say", "sample_weight"):
        order, left = draw_epoch(**{name: np.full(3, 2.0)}, spec=Training(), rng=np.random.default_rng(0))
        assert sorted(order) == [0, 1, 2] and list(left) == [2, 2, 2]


@pytest.mark.parametrize(
    ("statement", "advice"),
    [
        ("import neurofold.data.workspace", "Use neurofold.storage.workspace."),
        ("from neurofold.cluster.plan import Plan", "Use neurofold.cluster.plan.RunPlan."),
    ],
    ids=["a module that is gone", "a name that has left its module"],
)
def test_an_old_path_warns_at_the_users_line_and_names_the_new_one(statement, advice):
    done = subprocess.run([sys.executable, "-c", statement], check=True, capture_output=True, text=True)
    assert "<string>:1: DeprecationWarning" in done.stderr and advice in done.stderr


def test_a_moved_module_can_be_run_as_a_program():
    subprocess.run([sys.executable, "-m", "neurofold.data.workspace"], check=True)
