"""Write what the image installs, from pyproject.toml and constraints.txt, into the folder given."""

import sys
import tomllib
from pathlib import Path

EXTRAS = ("s3", "dvc", "kubeflow", "server", "nwb", "spec2nii", "eeg-vendors")


def main(folder: Path) -> None:
    project = tomllib.loads(Path("pyproject.toml").read_text())["project"]
    extras = [line for extra in EXTRAS for line in project["optional-dependencies"][extra]]
    pins = {line.partition("#")[0].strip() for line in Path("constraints.txt").read_text().splitlines()} - {
        ""
    }
    lists = {
        "all.txt": {line for line in project["dependencies"] + extras if not line.startswith("neurofold")},
        "pins.txt": pins,
        "cpu.txt": {f"{pin}+cpu" for pin in pins if pin.startswith("torch==")},
    }
    folder.mkdir(parents=True, exist_ok=True)
    for name, lines in lists.items():
        (folder / name).write_text("".join(f"{line}\n" for line in sorted(lines)))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
