"""Each stage's key changes with the code that it runs, and with no other."""

import ast
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import neurofold
from neurofold._internal import source

PACKAGE = Path(neurofold.__file__).parent
KEYS = """
import json
from neurofold.data.cohort import Cohort, Member
from neurofold.data.folds.plan import Fold
from neurofold.data.manifests.entry import Entry
from neurofold.data.preprocessing.shards import shard_key
from neurofold.steps.validate import report_key
from neurofold.study.code import code_key
from neurofold.study.load import load_study
from neurofold.training.job import Job

study = load_study("epileptogenesis", overrides=overrides)
cohort = Cohort(study, "", "", (), ())
print(json.dumps({
    "facts": code_key("neurofold.data.validation.survey"),
    "shard": shard_key(study, Member(Entry("a", "a"), "", None, None)),
    "fold": Job(None, study, (), (), Fold(name="", train=(), test=())).key,
    "run": cohort.key,
    "report": report_key(cohort),
}), flush=True)
"""
# Each request gets a fork that has the libraries loaded, and nothing of ours.
FORKING = """
import json, os, sys
import matplotlib.figure, pandas, pydantic, scipy.signal, sklearn.cluster, sklearn.manifold
for line in sys.stdin:
    if not os.fork():
        overrides, variables, folders = json.loads(line)
        os.environ.update(variables)
        sys.path[:0] = folders
        exec(sys.argv[1])
        os._exit(0)
    if os.wait()[1]:
        break
"""
STAGES = ["facts", "shard", "fold", "run", "report"]
LAB = {
    "__init__.py": "from . import net, scale\n",
    "layers.py": "WIDTH = 3\n",
    "notes.py": "",
    "net.py": "from typing import Literal\nfrom neurofold import Model\nfrom .layers import WIDTH\n"
    "class Net(Model):\n    name: Literal['net'] = 'net'\n",
    "scale.py": "from typing import Literal\nfrom neurofold import SegmentTransform\n"
    "class Scale(SegmentTransform):\n    name: Literal['scale'] = 'scale'\n",
}
OWN = ("model=net", "preprocessing.segment=[scale]")


@pytest.fixture(scope="module")
def keys_in_a_new_process():
    command = [sys.executable, "-c", FORKING, KEYS]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:

        def measure(overrides=(), folders=(), **variables):
            print(json.dumps([overrides, variables, list(map(str, folders))]), file=process.stdin, flush=True)
            return json.loads(process.stdout.readline())

        yield measure


@pytest.fixture(scope="module")
def keys(keys_in_a_new_process, tmp_path_factory):
    """The keys that a copy of the source gives, with a line added to some files."""
    root, before = tmp_path_factory.mktemp("source"), {}
    shutil.copytree(PACKAGE, root / "neurofold")
    (root / "lab").mkdir()
    for name, text in LAB.items():
        (root / "lab" / name).write_text(text)

    def measure(overrides):
        return keys_in_a_new_process(overrides, [root], NEUROFOLD_PLUGINS="lab")

    def changed_by(names, line, overrides):
        before[overrides] = before.get(overrides) or measure(overrides)
        texts = {root / name: (root / name).read_text() for name in names}
        for path, text in texts.items():
            path.write_text(f"{text}\n{line}\n")
        after = measure(overrides)
        for path, text in texts.items():
            path.write_text(text)
        return [stage for stage in STAGES if after[stage] != before[overrides][stage]]

    return changed_by


@pytest.mark.parametrize(
    ("names", "line", "first"),
    [
        (
            "cli/app.py models/networks/vgg.py features/entropies.py _internal/moved.py version.py",
            "X = 1",
            None,
        ),
        ("training/loop.py readers/eeg/edf.py", '# A comment.\n"""A docstring."""', None),
        ("report/templates/page.css", "/* A comment. */", "report"),
        (
            "report/analyses/explanation/last_layer.py evaluation/metrics.py registry/gate/promotion.py",
            "X = 1",
            "run",
        ),
        ("models/fast/tiles.py", "X = 1", "fold"),
        ("signal/moving_median.py", "X = 1", "shard"),
        ("readers/eeg/edf.py", "X = 1", "facts"),
    ],
)
def test_an_edit_of_ours_repeats_the_stages_from_the_first_that_runs_it(keys, names, line, first):
    expected = STAGES[STAGES.index(first) :] if first else []
    assert keys([f"neurofold/{name}" for name in names.split()], line, ()) == expected


@pytest.mark.parametrize(("name", "count"), [("notes", 0), ("layers", 3), ("scale", 4)])
def test_so_does_an_edit_of_a_plugin(keys, name, count):
    assert keys([f"lab/{name}.py"], "X = 1", OWN) == STAGES[len(STAGES) - count :]


@pytest.fixture(scope="module")
def stages_changed_by(keys_in_a_new_process):
    """The stages whose keys differ in another environment."""
    before = keys_in_a_new_process()

    def compare(**changes):
        after = keys_in_a_new_process(**changes)
        return [stage for stage in STAGES if after[stage] != before[stage]]

    return compare


def test_switching_the_fast_paths_off_repeats_training(stages_changed_by):
    assert stages_changed_by(NEUROFOLD_FAST_PATHS="0") == ["fold", "run", "report"]


@pytest.mark.parametrize(("library", "first"), [("mne", 0), ("scipy", 0), ("torch", 2), ("ray", 5)])
def test_a_librarys_release_repeats_the_stages_that_compute_with_it(
    stages_changed_by, tmp_path, library, first
):
    folder = tmp_path / f"{library}-99.dist-info"
    folder.mkdir()
    (folder / "METADATA").write_text(f"Name: {library}\nVersion: 99\n")
    assert stages_changed_by(folders=[tmp_path]) == STAGES[first:]


def test_a_plugin_that_changes_under_a_running_process_is_refused(tmp_path):
    (path := tmp_path / "edited_lab.py").write_text(LAB["scale.py"])
    program = """
import os, neurofold
from neurofold.study.code import code_key
study = neurofold.load_study("mrs", overrides=["preprocessing.segment=[scale]"])
print(code_key("neurofold._internal.text", study))
os.utime(os.environ["NEUROFOLD_PLUGINS"], (0, 0))
code_key("neurofold._internal.text", study)
"""
    environment = os.environ | {"NEUROFOLD_PLUGINS": str(path)}
    done = subprocess.run([sys.executable, "-c", program], env=environment, capture_output=True, text=True)
    assert done.stdout and "Start Python anew" in done.stderr


def without_docstrings(tree):
    for node in ast.walk(tree):
        if isinstance(getattr(node, "body", None), list):
            node.body = [
                n
                for n in node.body
                if not isinstance(getattr(n, "value", None), ast.Constant) or not isinstance(n, ast.Expr)
            ]
    return tree


def test_the_patterns_agree_with_pythons_parser_on_all_our_source():
    for path in PACKAGE.rglob("*.py"):
        tree, bare = ast.parse(text := path.read_text()), source.bare(text)
        kept = without_docstrings(tree)
        if all(getattr(node, "body", True) for node in ast.walk(kept) if node is not kept):
            assert ast.dump(ast.parse(bare)) == ast.dump(kept), path
        tree.body = [
            n for n in tree.body if not (isinstance(n, ast.If) and ast.unparse(n.test) == "TYPE_CHECKING")
        ]
        imported = {n.module for n in ast.walk(tree) if isinstance(n, ast.ImportFrom)}
        assert {name for name in imported if name.startswith("neurofold")} <= source._our_imports(bare), path
