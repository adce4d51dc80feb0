"""The light install, as an environment of links to its distributions. `make light-check` makes a real one."""

import json
import os
import subprocess
import sysconfig
import tomllib
import venv
from importlib.metadata import distribution
from pathlib import Path

import pytest
from packaging.requirements import Requirement

from neurofold.light import NEVER, NOT_FOR, explaining_imports, requirements
from neurofold.prediction.light_use import needs_torch
from neurofold.steps.run import run
from neurofold.study.load import load_study
from tests.conftest import QUICK

CHECKOUT = Path(__file__).parents[1]
COHORTS = {
    "eeg": "simulation={subjects: 8, duration_s: 16, effect: 3}",
    "mrs": "simulation={subjects: 12, spectra_mean: 3, spectra_sd: 1}",
}
PROGRAM = """
import contextlib, io, json, sys
from neurofold.cli.app import main
results = []
for words in json.loads(sys.argv[1]):
    sys.argv, out, said = ["neurofold", *words], io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(said):
        try:
            main()
        except SystemExit as end:
            results.append([end.code, out.getvalue(), said.getvalue()])
print(json.dumps(results))
"""


def with_dependencies(lines):
    found, waiting = {}, list(map(Requirement, lines))
    while waiting:
        wanted = waiting.pop()
        one = distribution(wanted.name)
        if one.name not in found and (wanted.marker is None or wanted.marker.evaluate({"extra": ""})):
            found[one.name] = one
            others = map(Requirement, one.requires or ())
            waiting += [r for r in others if r.marker is None or r.marker.evaluate({"extra": ""})]
    return found


def in_light_install(modality, folder, *commands):
    """The status, stdout and stderr of each command, all in one process."""
    venv.create(folder / "light", symlinks=True)
    site = Path(sysconfig.get_path("purelib", "venv", {"base": folder / "light"}))
    for one in (distribution("neurofold"), *with_dependencies(requirements([modality])).values()):
        for top in {file.parts[0] for file in one.files} - {"..", "__pycache__"}:
            (site / top).symlink_to(one.locate_file(top))
    done = subprocess.run(
        [folder / "light/bin/python", "-c", PROGRAM, json.dumps(commands, default=str)],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": str(CHECKOUT / "src"), "NEUROFOLD_WORKSPACE": "workspace"},
        stdout=subprocess.PIPE,
        check=True,
    )
    return json.loads(done.stdout)


def files_in(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def test_its_requirements_are_the_projects_but_for_those_left_out():
    declared = tomllib.loads((CHECKOUT / "pyproject.toml").read_text())["project"]["dependencies"]
    declared = set(map(Requirement, declared))
    for modality, others in NOT_FOR.items():
        lines, left_out = requirements([modality]), {*NEVER.values(), *others}
        assert {one.name for one in declared - set(map(Requirement, lines))} == left_out
        assert left_out.isdisjoint(name.lower().replace("_", "-") for name in with_dependencies(lines))
    assert set(requirements(list(NOT_FOR))) == {*requirements(["eeg"]), *requirements(["mrs"])}


@pytest.mark.parametrize("modality", COHORTS)
def test_it_answers_as_the_full_install_and_explains_the_rest(
    modality, simulated, workspace, command, tmp_path
):
    small = ("folds.k=2", "model.inner_folds=2", "evaluation.analyses=[]", "gate.minimum={}")
    study = simulated(modality, COHORTS[modality], *QUICK, *small)
    export, one = tmp_path / "model.zip", Path(study.data.path, "one.csv")
    status, _, said = command("export", f"{study.name}/{run(study, workspace).version}", export)
    assert status == 0 and f"A light install for {modality} can run it." in said
    one.write_text("\n".join(one.with_name("manifest.csv").read_text().splitlines()[:2]))
    (tmp_path / "damaged.edf").write_bytes(b"0" * 300)
    (tmp_path / "rig.abf").write_bytes(b"ABF2" + bytes(600))
    predict = ("predict", export, one, tmp_path / "damaged.edf", "--json", "--out", tmp_path / "out")
    full = command(*predict)
    (tmp_path / "out").rename(tmp_path / "by-full")

    needs = {
        "torch": ("predict", CHECKOUT / "tests/formats/export-2.zip", one),
        "neo": ("inspect", "rig.abf"),
        "mlflow": ("models",),
        "great-expectations": ("run", modality, "--data", study.data.path),
    }
    light, doctor, *refused = in_light_install(modality, tmp_path, predict, ["doctor"], *needs.values())
    assert light[:2] == list(full[:2]) and "1 of 2 recordings were scored" in light[2]
    assert files_in(tmp_path / "out") == files_in(tmp_path / "by-full")
    assert any(name.endswith(".answer.html") for name in files_in(tmp_path / "out"))
    assert doctor[0] == 0 and "it needs ray" in doctor[1]
    for library, (status, _, said) in zip(needs, refused, strict=True):
        assert status == 2 and f"needs {library}, which this light install leaves out" in said


def test_another_missing_module_is_not_blamed_on_it():
    with pytest.raises(ModuleNotFoundError), explaining_imports("a file"):
        import a_module_that_nobody_has  # noqa: F401


def test_which_studies_need_torch():
    assert not needs_torch(load_study("seizures")) and needs_torch(load_study("eeg-classic"))
    for change in ("model.candidates=[band-power, compact]", "prediction.outputs=[events]"):
        assert needs_torch(load_study("eeg", overrides=[change]))
