"""Text outside ASCII, on a computer whose locale lacks it."""

import ast
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np

import neurofold
from neurofold.simulate.signals import write_edf

ASCII = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}


def python(variables, *arguments):
    done = subprocess.run([sys.executable, *arguments], env=os.environ | variables, capture_output=True)
    assert done.returncode == 0, done.stderr.decode(errors="replace")
    return done.stdout


def test_labels_and_paths_in_a_manifest_and_in_arguments(tmp_path):
    rows = ["path,subject,label"]
    for number, label in enumerate(["müde", "опухоль"] * 4):
        noise = np.random.default_rng(number).normal(0, 20, (2, 2000))
        write_edf(tmp_path / f"é{number}.edf", noise, ["O1", "O2"], 100)
        rows.append(f"é{number}.edf,s{number},{label}")
    (tmp_path / "manifest.csv").write_text("\n".join(rows), encoding="utf-8")
    keys = [
        "--set",
        "labels.classes=[müde, опухоль]",
        "--set",
        "folds.k=2",
        "--set",
        "compute.backend=inline",
    ]
    places = ["--data", tmp_path, "--workspace", tmp_path / "workspace"]
    document = json.loads(python(ASCII, "-m", "neurofold", "validate", "eeg", "--json", *places, *keys))
    assert "опухоль" in str(document)


def test_a_terminal_shows_what_it_can(tmp_path):
    (tmp_path / "a.csv").write_text("Süd,Юг\n1.5,2.5\n0.5,1.5\n2.5,0.5\n", encoding="utf-8")
    arguments = ["-m", "neurofold", "inspect", tmp_path / "a.csv", "--rate", "100"]
    assert "Юг" in python(ASCII, *arguments).decode()
    shown = python({"PYTHONIOENCODING": "latin-1"}, *arguments).decode("latin-1")
    assert "Süd" in shown and r"\u042e\u0433" in shown


def test_a_program_is_told_why_a_path_cannot_be_opened():
    program = """
from neurofold.data.manifests.entry import Entry
from neurofold.data.manifests.sources import content_hash
from neurofold.errors import InputError
try:
    content_hash(Entry("a", "\\xe9.edf"))
except InputError as error:
    print(error.remedy)
"""
    assert b"PYTHONUTF8=1" in python(ASCII, "-c", program)


def test_no_text_is_read_or_written_in_the_locales_encoding():
    lacking = []
    for path in Path(neurofold.__file__).parent.rglob("*.py"):
        for call in ast.walk(ast.parse(path.read_bytes())):
            if not isinstance(call, ast.Call):
                continue
            keywords = {keyword.arg for keyword in call.keywords}
            method = getattr(call.func, "attr", None)
            is_text = method in ("read_text", "write_text") or (method == "run" and "text" in keywords)
            if is_text and "encoding" not in keywords:
                lacking.append(f"{path.name}:{call.lineno}")
    assert not lacking
