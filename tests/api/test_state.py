"""A program that uses neurofold keeps its own settings. It runs apart: the tests claim their process."""

import os
import subprocess
import sys

from neurofold._internal.offline import ENVIRONMENT
from neurofold.study.load import changed

PROGRAM = """
import gc, logging, os, random, signal, sys, warnings

def of_python():
    return {
        "collector": (gc.isenabled(), gc.get_threshold(), gc.get_freeze_count()),
        "switch interval": sys.getswitchinterval(),
        "root logger": (logging.root.level, list(logging.root.handlers)),
        "signals": [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)],
        "warnings": (list(warnings.filters), warnings.showwarning),
        **{name: value for name, value in os.environ.items() if name not in sys.argv[2:]},
    }

def require_same(before, after):
    pairs = {name: (before.get(name), after.get(name)) for name in before | after}
    changes = {name: pair for name, pair in pairs.items() if pair[0] != pair[1]}
    assert not changes, changes

looked_up = []
sys.addaudithook(lambda event, given: looked_up.append(given[1]) if event == "ctypes.dlsym" else None)
before = of_python()
import neurofold
require_same(before, of_python())

# What a library sets as it is imported is its own affair.
import great_expectations, matplotlib, mlflow.pyfunc, numpy, optuna, sklearn.svm, threadpoolctl, torch._dynamo

def of_libraries():
    return of_python() | {
        "torch's threads": torch.get_num_threads(),
        "torch's seed": (torch.initial_seed(), hash(torch.get_rng_state().numpy().tobytes())),
        "numpy's seed": hash(numpy.random.get_state()[1].tobytes()),
        "matplotlib": (matplotlib.get_backend(auto_select=False), repr(matplotlib.rcParams)),
        "tracking": mlflow.get_tracking_uri(),
        "levels": [logging.getLogger(name).level for name in ("optuna", "mlflow", "alembic", "matplotlib")],
        "own logger": logging.getLogger("program").disabled,
    }

torch.set_num_threads(3)
torch.manual_seed(7)
matplotlib.use("pdf")
before = of_libraries()
neurofold.run(sys.argv[1], progress=False)
require_same(before, of_libraries())
assert "mallopt" not in looked_up
"""


def test_neither_the_import_nor_a_run_changes_the_programs_settings(tiny_study, tmp_path):
    search = {"name": "optuna", "space": {"model.dropout": [0.1]}, "trials": 1, "inner_folds": 2}
    study = changed(tiny_study, {"search": search, "training.epochs": 1})
    (tmp_path / "study.yaml").write_text(study.to_yaml())
    switches = [*ENVIRONMENT, "AWS_EC2_METADATA_DISABLED"]
    command = [sys.executable, "-c", PROGRAM, "study.yaml", *switches]
    fresh = {name: value for name, value in os.environ.items() if not name.startswith(("MLFLOW_", "RAY_"))}
    done = subprocess.run(command, cwd=tmp_path, env=fresh, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
