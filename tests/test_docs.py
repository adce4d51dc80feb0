"""The manual's commands, studies and code. The tutorial is run; what needs other data is parsed."""

import importlib.util
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import typer

from neurofold.cli.app import app
from neurofold.simulate.cohort import simulate
from neurofold.steps.compare import parse_variants
from neurofold.study.load import changed, load_study, parse_study, preset_names

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.M | re.S)


def commands(page):
    """The words of each line of shell, with the page's own variables filled in."""
    variables, found = {}, []
    for line in "".join(blocks(page, "sh")).replace("\\\n", " ").splitlines():
        if match := re.fullmatch(r"([A-Z]+)=(['\"])(.*)\2", line):
            variables[match[1]] = match[3]
        elif line.startswith(("neurofold ", "make ", "python ")):
            filled = re.sub(r"\$([A-Z]+)", lambda name: variables.get(name[1], name[0]), line)
            found.append(shlex.split(filled, comments=True))
    return found


def parsed(words):
    command = typer.main.get_command(app)
    while hasattr(command, "commands"):
        command, words = command.commands[words[0]], words[1:]
    return command.make_context(command.name, words).params


@each_page
def test_every_command_exists_and_its_keys_are_the_studys(page, monkeypatch):
    monkeypatch.setenv("KF_PIPELINES_ENDPOINT", "http://127.0.0.1:8080")  # The page exports it.
    assert not re.search(r"\n\n    (neurofold|make|python) ", page.read_text()), "fence it as sh"
    targets = re.findall(
        r"^([\w-]+):", (ROOT / "Makefile").read_text() + (ROOT / "infra/targets.mk").read_text(), re.M
    )
    for program, *words in commands(page):
        if program == "make":
            assert words[0] in targets
        elif program == "python" and words[0] == "-c":
            compile(words[1], page.name, "exec")
        elif program == "python":
            assert words[0] == "-m" and importlib.util.find_spec(words[1])
        else:
            given = parsed(words)
            name = str(given.get("study") or given.get("preset"))
            if name in preset_names() or (ROOT / name).is_file():
                study = load_study(
                    name if name in preset_names() else str(ROOT / name),
                    overrides=given.get("overrides") or (),
                )
                for changes in parse_variants(study, given.get("variant") or []).values():
                    changed(study, changes)


@each_page
def test_every_study_loads(page):
    for text in blocks(page, "yaml"):
        if re.search("^extends:", text, re.M):
            parse_study(text)


TRAIN_BOTTLENECK = """
import pathlib
import numpy as np, pandas as pd, torch
from neurofold.data.preprocessing.examples import Examples
from neurofold.study.load import load_study
from neurofold.training.context import Context
from neurofold.training.trained import ModelInfo, Trained, shape_of, strategy_of

study = load_study("mrs", overrides=["model={name: bottleneck, width: 5}", "training.epochs=2"])
rows, strategy = np.arange(12), strategy_of(study)
index = pd.DataFrame({"subject": rows, "recording": rows, "label": rows % 2})
examples = Examples.of(np.random.default_rng(0).normal(size=(12, 1, 9)).astype("f4"), index)
info = ModelInfo(study=study, classes=("a", "b"), example=(1, 9), channels=(), code_version="")
torch.manual_seed(0)
network = strategy.build(shape_of(info))
untrained = network.hidden.weight.clone()
strategy.fit(network, examples, examples.take(rows < 0), Context(study, info.classes, shape_of(info)))
assert untrained.shape == (5, 9) and not torch.equal(untrained, network.hidden.weight)
Trained(info, network).save(pathlib.Path())
assert Trained.load(pathlib.Path()).predict(examples).equals(Trained(info, network).predict(examples))
"""


@pytest.mark.parametrize("released", [False, True], ids=["today", "35b7eff"])
def test_the_example_of_a_new_model_trains_and_is_reloaded(released, tmp_path):
    if released:
        text = (ROOT / "tests/formats/model-example-35b7eff.txt").read_text()
        (tmp_path / "lab.py").write_text(text.replace("neurofold.models.bottleneck:", "lab:"))
        start = "import lab"
    else:
        options, network = blocks(ROOT / "docs/how-to/contributing.md", "python")
        for package, code in {"options": options, "networks": network}.items():
            (tmp_path / package).mkdir()
            (tmp_path / package / "bottleneck.py").write_text(code)
        start = """
import neurofold.models.networks, neurofold.models.options, neurofold.study.methods
neurofold.models.options.__path__.append("options")
neurofold.models.networks.__path__.append("networks")
neurofold.study.methods.BUILT_IN["Model"]["bottleneck"] = "models.options.bottleneck"
"""
    subprocess.run([sys.executable, "-c", start + TRAIN_BOTTLENECK], cwd=tmp_path, check=True)


def test_the_plugins_page_shows_the_example_package_as_it_is():
    page, example = ROOT / "docs/how-to/plugins.md", ROOT / "examples/plugin"
    assert blocks(page, "python")[0] in (example / "neurofold_example/network.py").read_text()
    assert blocks(page, "toml")[0] in (example / "pyproject.toml").read_text()


def test_the_tutorial_runs_as_written(command, workspace, tmp_path, monkeypatch):
    page = ROOT / "docs/tutorials/first-model.md"
    simulate(
        "eeg", folder := tmp_path / "recordings", ["simulation={subjects: 12, duration_s: 6, effect: 3}"]
    )
    table = pd.read_csv(folder / "manifest.csv").replace({"control": "normal", "patient": "epilepsy"})
    (folder / "ward").mkdir()
    shutil.copy(folder / table["path"][0], tmp_path / "new.edf")
    (folder / table["path"][0]).rename(folder / "ward" / "0412.edf")
    table.loc[0, "path"] = "ward/0412.edf"
    table.assign(site=np.repeat(["north", "south"], 6)).to_csv(folder / "manifest.csv", index=False)
    (tmp_path / "ward.yaml").write_text(blocks(page, "yaml")[0])
    monkeypatch.chdir(tmp_path)
    said = {}
    for _, *words in commands(page):
        inline = ["--set=compute.backend=inline"] * (
            "overrides" in parsed(words)
        )  # Ray has tests of its own.
        status, out, err = command(*words, *inline)
        assert status == 0, err
        said[" ".join(words[:2])] = out + err
    assert "(0 trained, 6 reused)" in said["run ward.yaml"] and "Nothing to do" in said["retrain ward.yaml"]
    assert (
        "## Intended use" in said["card eeg-recordings"]
        and "new.edf" in said["predict eeg-recordings@champion"]
    )
    on_your_data = [words for words in commands(PAGES[0]) if words[1] in ("run", "predict")]
    assert on_your_data and all(words in commands(page) for words in on_your_data)
