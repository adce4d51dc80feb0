"""The first stage of dvc.yaml. It writes down what other stages depend on, and DVC cannot see."""

from pathlib import Path

from neurofold._internal.hashing import code_version
from neurofold.registry.lineage.experiment import current_experiment


def main() -> None:
    folder = Path("results")
    folder.mkdir(exist_ok=True)
    (folder / "neurofold.txt").write_text(f"{code_version()}\n", encoding="utf-8")
    (folder / "mode.txt").write_text("experiment\n" if current_experiment() else "repro\n", encoding="utf-8")


if __name__ == "__main__":
    main()
