"""How plug-ins are found. Each case has a process of its own, as a method once defined stays defined."""

import json
import os
import pickle
import subprocess
import sys

import pytest

from neurofold.errors import InputError
from neurofold.study.load import load_study
from neurofold.study.schema import Study
from neurofold.training.model_info import INFO, ModelInfo, read_info

PLUGIN = """
from typing import Literal
from neurofold import SegmentTransform, implements

class Options(SegmentTransform):
    name: Literal["{name}"] = "{name}"
{between}
@implements(Options)
def code(spec, segments, rate_hz):
    return __name__
"""
ASK = """
import sys
from neurofold import InputError, load_study
for name in sys.argv[1:]:
    try:
        (spec,) = load_study("mrs", overrides=[f"preprocessing.segment=[{name}]"]).preprocessing.segment
        print(spec.resolve()(spec, None, None))
    except InputError as error:
        print(str(error).replace("\\n", " "))
"""


def plugin(name, between=""):
    return PLUGIN.format(name=name, between=between)


def python(folder, program, *words, **files):
    """The lines that it prints, with these files as plug-ins. None stands for a file that is missing."""
    for name, text in files.items():
        if text is not None:
            (folder / f"{name}.py").write_text(text)
    listed = {"NEUROFOLD_PLUGINS": ",".join(str(folder / f"{name}.py") for name in files)}
    command = [sys.executable, "-c", program, *words]
    done = subprocess.run(command, env=os.environ | listed, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.splitlines()


def test_a_broken_plugin_stops_no_other_and_is_named_with_its_fault(tmp_path):
    files = {"half": plugin("a", "import absent_library"), "quits": "raise SystemExit(3)", "gone": None}
    failed, worked = python(tmp_path, ASK, "a", "b", **files, sound=plugin("b"))
    assert worked == "sound" and "unknown name 'a'" in failed
    assert all(part in failed for part in ("half.py", "absent_library", "quits.py", "there is no"))


def test_two_of_one_name_are_refused_and_only_that_name(tmp_path):
    files = {"first": plugin("a"), "second": plugin("a"), "third": plugin("zscore"), "sound": plugin("b")}
    twice, ours, worked = python(tmp_path, ASK, "a", "zscore", "b", **files)
    assert "'a' is defined in first and in second" in twice and worked == "sound"
    assert "third" in ours and "neurofold.signal.scaling" in ours


def test_a_file_named_as_another_module_and_options_without_code_are_explained(tmp_path):
    bare = plugin("b").replace("@implements(Options)", "")
    taken, codeless = python(tmp_path, ASK, "a", "b", json=plugin("a"), bare=bare)
    assert "its name is taken" in taken and "@implements(Options)" in codeless


def test_a_worker_without_the_plugin_says_so(tmp_path):
    program = (
        "import pickle; from neurofold import SegmentTransform as S; print(pickle.dumps(S.choose('a')).hex())"
    )
    (sent,) = python(tmp_path, program, only_here=plugin("a"))
    with pytest.raises(InputError, match=r"only_here: cannot be imported on a worker.*every node"):
        pickle.loads(bytes.fromhex(sent))


@pytest.mark.parametrize(
    "model",
    [
        {"name": "unasked"},
        {"name": "unasked:Network"},
        {"name": "unasked.Network"},
        {"name": "dense", "code": "unasked:Network"},
        {"name": "dense", "requires": ["unasked"]},
        {"name": "braindecode", "network": "unasked.Network"},
        {"name": "braindecode", "activation": "unasked.Network"},
        {"name": "braindecode", "code": "unasked:Network"},
        {"name": "braindecode", "code": "unasked"},
    ],
    ids=str,
)
def test_neither_a_study_nor_a_stored_model_can_name_code(model, tmp_path, monkeypatch):
    (tmp_path / "unasked.py").write_text("Network = None")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(InputError):
        load_study("mrs", overrides=[f"model={json.dumps(model)}"])

    info = ModelInfo(study=Study(), classes=("a", "b"), example=(1, 9), channels=(), code_version="")
    stored = info.model_dump(mode="json")
    stored["study"]["model"] = model
    stored["plugins"] = [{"method": model["name"], "package": "unasked", "version": None}]
    (tmp_path / INFO).write_text(json.dumps(stored))
    with pytest.raises(InputError):
        read_info(tmp_path)
    assert "unasked" not in sys.modules
