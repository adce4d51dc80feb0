"""Keeps the first release's import paths working, with a `DeprecationWarning` that names the new one.

It is an import hook, so that it imports nothing early. `moved.py` is its table.
"""

import inspect
import sys
import warnings
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import wraps
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder
from types import CodeType, ModuleType
from typing import Any

from neurofold._internal.moved import MOVED

_names: dict[str, dict[str, tuple[str, str]]] = defaultdict(dict)
"""By old module and name: the new module and name."""
_within: dict[str, list[str]] = defaultdict(list)
"""By new module: its renamed members and parameters."""


def install() -> None:
    """Put the hook before Python's own finders."""
    for row in MOVED.strip().splitlines():
        old, new, *items = row.split()
        home = f"neurofold.{old if new == '.' else new}"
        names = _names[f"neurofold.{old}"]
        for item in items:
            if "." in item or "(" in item:
                _within[home].append(item)
            else:
                names[item.partition(">")[0]] = home, item.rpartition(">")[2]
    sys.meta_path.insert(0, _Finder())


def homes(module: str) -> set[str]:
    """The modules that hold what this one has lost."""
    return {home for home, _ in _names.get(module, {}).values()}


def _warn(old: str, new: str) -> None:
    """Against the line of the user's program that asked for it."""
    warnings.warn(f"{old} is deprecated. Use {new}.", DeprecationWarning, stacklevel=3)


class _Finder:
    def find_spec(self, name: str, path: Sequence[str] | None, target: object = None) -> ModuleSpec | None:
        if name not in _names and name not in _within:
            return None
        spec = PathFinder.find_spec(name, path)
        if spec is None or spec.loader is None:  # An upgraded checkout can keep a folder of stale bytecode.
            is_package = any(other.startswith(f"{name}.") for other in _names)
            return ModuleSpec(name, _GoneLoader(), is_package=is_package)  # type: ignore[arg-type]
        spec.loader = _Loader(spec.loader)  # type: ignore[assignment]
        return spec


class _GoneLoader:
    """Stands in for a module that no longer exists."""

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        if homes(module.__name__):
            _warn(module.__name__, " or ".join(sorted(homes(module.__name__))))
        module.__class__ = _Forwarding

    def get_code(self, name: str) -> CodeType:
        """What `python -m` runs: the module that took this one's place, if one did."""
        if "*" not in _names[name]:
            return compile("", name, "exec")
        home = _names[name]["*"][0]
        _warn(name, home)
        program = f"import runpy; runpy.run_module({home!r}, run_name='__main__', alter_sys=True)"
        return compile(program, name, "exec")


class _Loader:
    """Loads a module that still exists, and then adds what it has lost."""

    def __init__(self, loader: Any) -> None:
        self.loader = loader

    def __getattr__(self, name: str) -> Any:
        return getattr(self.__dict__.get("loader"), name)

    def exec_module(self, module: ModuleType) -> None:
        self.loader.exec_module(module)
        for item in _within.get(module.__name__, ()):
            _restore(module, item)
        if _names.get(module.__name__):
            # Not a `__getattr__` in the module, which would not see assignments.
            module.__class__ = _Forwarding


class _Forwarding(ModuleType):
    def _place(self, name: str) -> tuple[ModuleType, str] | None:
        """Where one of its old names is now."""
        names = _names[self.__name__]
        if name in names:
            return import_module(names[name][0]), names[name][1]
        if "*" not in names or name.startswith("__") or name in self.__dict__:
            return None
        # `from package import module` asks for the attribute first.
        if PathFinder.find_spec(f"{self.__name__}.{name}", self.__dict__.get("__path__", [])):
            return None
        home = import_module(names["*"][0])
        return (home, name) if name in vars(home) else None

    def __getattr__(self, name: str) -> Any:
        if name == "__all__":
            return [known for known in dir(self) if not known.startswith("_")]
        place = self._place(name)
        if place is None:
            raise AttributeError(f"module '{self.__name__}' has no attribute '{name}'")
        if self.__spec__ and self.__spec__.origin:  # One that is gone has warned on import.
            _warn(f"{self.__name__}.{name}", f"{place[0].__name__}.{place[1]}")
        return getattr(*place)

    def __setattr__(self, name: str, value: Any) -> None:
        place = None if isinstance(value, ModuleType) else self._place(name)
        if place:
            setattr(*place, value)
        else:
            super().__setattr__(name, value)

    def __dir__(self) -> list[str]:
        names = _names[self.__name__]
        rest = vars(import_module(names["*"][0])) if "*" in names else ()
        return sorted({*self.__dict__, *names, *rest} - {"*"})


def _restore(module: ModuleType, item: str) -> None:
    path, _, parameters = item.rstrip(")").partition("(")
    owner_name, _, name = path.rpartition(".")
    owner = getattr(module, owner_name) if owner_name else module
    if parameters:
        renamed = dict(pair.split(">") for pair in parameters.split(","))
        setattr(owner, name, _accepting(getattr(owner, name), renamed))
    else:
        old, new = name.split(">")
        setattr(owner, old, vars(owner)[new])


def _accepting(function: Callable[..., Any], renamed: dict[str, str]) -> Callable[..., Any]:
    """The function under either name of each parameter. Its signature stays the released one."""

    @wraps(function)
    def call(*arguments: Any, **keywords: Any) -> Any:
        for old in keywords.keys() & renamed.keys():
            _warn(f"The parameter {old} of {function.__qualname__}", renamed[old])
            keywords[renamed[old]] = keywords.pop(old)
        return function(*arguments, **keywords)

    now, before = inspect.signature(function), {new: old for old, new in renamed.items()}
    released = [one.replace(name=before.get(name, name)) for name, one in now.parameters.items()]
    call.__signature__ = now.replace(parameters=released)  # type: ignore[attr-defined]
    return call
