"""The first stage of dvc.yaml. It writes down what other stages depend on, and DVC cannot see."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import yaml

from neurofold._internal.hashing import code_version, hash_of
from neurofold.data.decisions import table
from neurofold.errors import InputError
from neurofold.registry.lineage.experiment import current_experiment
from neurofold.study.load import load_study


def _named_decisions() -> Iterator[str]:
    """A hash of each table of decisions that a study names, since it may lie outside the data's folder."""
    for entry in yaml.safe_load(Path("params.yaml").read_text(encoding="utf-8"))["studies"].values():
        with suppress(InputError):  # The study's own stage reports it.
            data = load_study(entry["study"], data=entry["data"], overrides=entry["set"]).data
            if isinstance(data.decisions, str):
                rows = table.read(table.place(str(data.path), data.decisions))
                yield hash_of([repr(row) for row in rows])


def main() -> None:
    folder = Path("results")
    folder.mkdir(exist_ok=True)
    lines = [code_version(), *_named_decisions()]
    (folder / "neurofold.txt").write_text("".join(f"{line}\n" for line in lines), encoding="utf-8")
    (folder / "mode.txt").write_text("experiment\n" if current_experiment() else "repro\n", encoding="utf-8")


if __name__ == "__main__":
    main()
