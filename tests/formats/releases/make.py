"""Freezes what a release stores: `PYTHONPATH=ITS_SOURCE/src python make.py RELEASE`. Never regenerate one.

It works in /tmp/lab, as user and host `lab`. Every file is as the release wrote it, but each MLflow model's
`code/` (our source) is left out, and so are HTML reports.
"""

import json
import os
import shutil
import socket
import sys
import tarfile
from contextlib import redirect_stdout
from io import StringIO
from pathlib import Path

from signals import CAP, FEW, write_eeg, write_probes, write_spectra

from neurofold.cli.app import main

RELEASE, LAB = sys.argv[1], Path("/tmp/lab")
OUT, FIRST = Path(__file__).resolve().parent / RELEASE, RELEASE == "35b7eff"
QUICK = {"compute.backend": "inline", "evaluation.resamples": 50, "evaluation.analyses": [], "folds.k": 2}
DENSE = ["spectral", "covariance"] if FIRST else ["tangent", "waveform"]
SVM = {"model": "svm", "training.strategy": "plain", "preprocessing.segment": ["descriptors"]}
STUDY = """extends: mrs
name: lab
data: {path: spectra.csv}
folds: {name: kfold, k: 2}
evaluation: {resamples: 50, analyses: []}
compute: {backend: inline}
"""
TWO = {"model.inner_folds": 2}  # A blend keeps a network for each inner fold.
MODELS = {
    "mrs": ("mrs", "spectra.csv", {}),
    "eeg": ("eeg", "few", TWO if FIRST else {}),
    "svm": ("eeg", "few", SVM),
    "dense-cap": ("eeg", "cap", {"model.candidates": DENSE, "preprocessing.max_rate_hz": 20}),
}
if not FIRST:
    MODELS["all-channels"] = ("eeg", "few", {"preprocessing.channels": "all"})
    MODELS["eeg-blend"] = ("eeg-blend", "few", TWO)


def call(*arguments):
    sys.argv = ["neurofold", *map(str, arguments)]
    with redirect_stdout(StringIO()) as printed:
        try:
            main()
        except SystemExit as ended:
            assert not ended.code, arguments
    return printed.getvalue()


def run(name, preset, data, changes):
    sets = [f"--set={key}={json.dumps(value)}" for key, value in (QUICK | changes | {"name": name}).items()]
    call("run", preset, "--data", data, *sets)


def answers(name, version):
    items = json.loads(call("predict", f"{name}/{version}", *write_probes(name, LAB), "--json"))
    return [
        {key: item[key] for key in ("label", "answer", "probabilities")}
        | {"warnings": sorted(notice["code"] for notice in item["warnings"])}
        for item in items
    ]


def pack(folder, name):
    def neutral(member):
        if "code" in Path(member.name).parts or member.name.endswith(".html"):
            return None
        return member.replace(uid=0, gid=0, uname="", gname="", deep=False)

    with tarfile.open(OUT / f"{name}.tar.xz", "w:xz") as archive:
        archive.add(folder, ".", filter=neutral)


OUT.mkdir()
LAB.mkdir()
os.chdir(LAB)
os.environ.update(USER="lab", LOGNAME="lab")
socket.gethostname = lambda: "lab"
write_spectra(LAB / "spectra.csv", [0, 1] * 20, 0)
for cohort, names in (("few", FEW), ("cap", CAP)):
    (LAB / cohort).mkdir()
    rows = ["path,subject,label"]
    for i in range(8):
        write_eeg(LAB / cohort / f"{i}.edf", names, i % 2, i)
        rows.append(f"{i}.edf,s{i},{('control', 'case')[i % 2]}")
    (LAB / cohort / "manifest.csv").write_text("\n".join(rows))

expected = {}
for name, (preset, data, changes) in MODELS.items():
    before = set(LAB.glob(".neurofold/mlartifacts/**/data/model"))
    run(name, preset, data, changes)
    [folder] = set(LAB.glob(".neurofold/mlartifacts/**/data/model")) - before
    pack(folder, name)
    expected[name] = answers(name, 1)
if not FIRST:
    call("export", "eeg/1", OUT / "export.zip")

(project := LAB / "project").mkdir()
os.chdir(project)
shutil.copy(LAB / "spectra.csv", project)
Path("study.yaml").write_text(STUDY)
call("run", "study.yaml")
call(
    "run",
    "study.yaml",
    "--set=model.inner_folds=3",
    "--set=preprocessing.segment=[]",
    "--set=promotion=manual",
)
call("promote", "lab/2", "--reason", "read the report")
pack(project, "workspace")
os.chdir(LAB)
os.environ["NEUROFOLD_WORKSPACE"] = str(project / ".neurofold")
expected |= {f"lab/{version}": answers("lab", version) for version in (1, 2)}
(OUT / "answers.json").write_text(json.dumps(expected, indent=1) + "\n")
shutil.rmtree(LAB)
