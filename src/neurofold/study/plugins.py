"""Methods of other packages: the entry points of a group, and the modules that a variable names."""

import os
import sys
from functools import cache
from importlib import import_module, metadata
from pathlib import Path

GROUP, VARIABLE = "neurofold.methods", "NEUROFOLD_PLUGINS"


def load_plugins() -> list[str]:
    """Import them all, and say what is wrong with any that fails. A broken one must not stop the others."""
    return _load_all(os.environ.get(VARIABLE, ""), tuple(sys.path))


def not_installed(distributions: tuple[str, ...]) -> list[str]:
    """Those of them that this environment lacks."""
    return [name for name in distributions if not any(metadata.distributions(name=name))]


@cache
def _load_all(listed: str, search_path: tuple[str, ...]) -> list[str]:
    wanted = [(point.module, f"the entry point {point.name}") for point in metadata.entry_points(group=GROUP)]
    wanted += [(name.strip(), VARIABLE) for name in listed.split(",") if name.strip()]
    faults = []
    for name, origin in wanted:
        try:
            _load(name)
        except (Exception, SystemExit) as error:
            faults.append(
                f"The plug-in {name} of {origin} cannot be imported ({type(error).__name__}: {error})."
            )
    return faults


def _load(name: str) -> None:
    """A module's name, or the path of a file or a package."""
    path = Path(name).expanduser().resolve()
    if not (name.endswith(".py") or os.sep in name):
        if not (path.with_name(f"{name}.py").is_file() or (path / "__init__.py").is_file()):
            import_module(name)
            return
    elif not path.exists():
        raise FileNotFoundError(f"there is no {path}")
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))
    found = Path(import_module(path.stem).__file__ or "").resolve()
    if not (found.is_relative_to(path) or found.with_suffix("") == path):
        raise ImportError(f"its name is taken by {found}; rename it")
