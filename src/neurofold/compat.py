"""An import hook that serves the names of `neurofold.moved` at their old paths. It imports nothing early."""

import sys
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import wraps
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any

from neurofold.moved import MOVED

_names: dict[str, dict[str, tuple[str, str]]] = defaultdict(dict)
"""By old module and name: the new module and name."""
_within: dict[str, list[str]] = defaultdict(list)
"""By new module: its renamed members and parameters."""


def install() -> None:
    """Put the hook before Python's own finders."""
    for row in MOVED.strip().splitlines():
        old, new, *items = row.split()
        names, new = _names[f"neurofold.{old}"], f"neurofold.{old if new == '.' else new}"
        for item in items:
            if "." in item or "(" in item:
                _within[new].append(item)
            else:
                names[item.partition(">")[0]] = new, item.rpartition(">")[2]
    sys.meta_path.insert(0, _Finder())


def homes(module: str) -> set[str]:
    """The modules that hold what this one has lost."""
    return {home for home, _ in _names.get(module, {}).values()}


class _Finder:
    def find_spec(self, name: str, path: Sequence[str] | None, target: object = None) -> ModuleSpec | None:
        if name not in _names and name not in _within:
            return None
        spec = PathFinder.find_spec(name, path)
        if spec is None or spec.loader is None:  # An upgraded checkout can keep a folder of stale bytecode.
            is_package = any(other.startswith(f"{name}.") for other in _names)
            return ModuleSpec(name, _Loader(None), is_package=is_package)  # type: ignore[arg-type]
        spec.loader = _Loader(spec.loader)  # type: ignore[assignment]
        return spec


class _Loader:
    """Loads the module, if it still exists, and then adds what it has lost."""

    def __init__(self, loader: Any) -> None:
        self.loader = loader

    def __getattr__(self, name: str) -> Any:
        return getattr(self.__dict__.get("loader"), name)

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        if self.loader:
            self.loader.exec_module(module)
        for item in _within.get(module.__name__, ()):
            _restore(module, item)
        if _names.get(module.__name__):
            # Not a `__getattr__` in the module, which would not see assignments.
            module.__class__ = _Forwarding


class _Forwarding(ModuleType):
    def _place(self, name: str) -> tuple[ModuleType, str] | None:
        names = _names[self.__name__]
        if name in names:
            return import_module(names[name][0]), names[name][1]
        if "*" in names and not name.startswith("__") and name not in self.__dict__:
            home = sys.modules.get(f"{self.__name__}.{name}") or import_module(names["*"][0])
            return (home, name) if home.__name__ == names["*"][0] and name in vars(home) else None
        return None

    def __getattr__(self, name: str) -> Any:
        if name == "__all__":
            return [known for known in dir(self) if not known.startswith("_")]
        if place := self._place(name):
            return getattr(*place)
        raise AttributeError(f"module '{self.__name__}' has no attribute '{name}'")

    def __setattr__(self, name: str, value: Any) -> None:
        place = None if isinstance(value, ModuleType) else self._place(name)
        setattr(*place, value) if place else super().__setattr__(name, value)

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
    from inspect import signature

    @wraps(function)
    def call(*arguments: Any, **keywords: Any) -> Any:
        return function(*arguments, **{renamed.get(key, key): value for key, value in keywords.items()})

    now, before = signature(function), {new: old for old, new in renamed.items()}
    released = [one.replace(name=before.get(name, name)) for name, one in now.parameters.items()]
    call.__signature__ = now.replace(parameters=released)  # type: ignore[attr-defined]
    return call
