"""The code that a stage depends on: what its own modules import, and the methods that the study chose."""

import os
from collections.abc import Callable, Iterator
from functools import cache, wraps
from importlib import metadata
from typing import Any, TypeVar

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from pydantic import BaseModel

from neurofold._internal.hashing import hash_of
from neurofold._internal.source import OURS, Module, reached, require_unchanged
from neurofold.study.spec import Choice

T = TypeVar("T")
FAST_PATHS = "NEUROFOLD_FAST_PATHS"
LIBRARIES = {
    "edfio": "edfio",
    "great_expectations": "great-expectations",
    "h5py": "h5py",
    "matplotlib": "matplotlib",
    "mne": "mne",
    "nibabel": "nibabel",
    "numba": "numba",
    "numpy": "numpy",
    "optuna": "optuna",
    "pandas": "pandas",
    "pydicom": "pydicom",
    "scipy": "scipy",
    "sklearn": "scikit-learn",
    "torch": "torch",
}
"""Those of our own requirements whose releases can change a result, and their distributions."""


class Plugin(BaseModel, frozen=True):
    """What must be present for a method that neurofold alone cannot run. It is shown, and never imported."""

    method: str
    package: str
    """A distribution, or for a plug-in that is not installed its module."""
    version: str | None = None

    def __str__(self) -> str:
        return f"{self.package} {self.version}" if self.version else self.package


def plugins_of(study: BaseModel) -> tuple[Plugin, ...]:
    """Those of a study's methods."""
    found = {}
    for method in methods_in(study):
        top = type(method).__module__.partition(".")[0]
        holders = [] if method.is_built_in() else sorted(distributions_of({top})) or [top]
        for package in (*holders, *method.requires):
            found[method.name, package] = installed_version(package)
    return tuple(Plugin(method=m, package=p, version=version) for (m, p), version in found.items())


def methods_in(*parts: object) -> Iterator[Choice]:
    """Every method in these parts of a study, also those that are options of others."""
    for part in parts:
        if isinstance(part, Choice):
            yield part
        if isinstance(part, BaseModel):
            yield from methods_in(*vars(part).values())
        elif isinstance(part, tuple | list):
            yield from methods_in(*part)


def code_key(module: str, *parts: object) -> str:
    """Changes with the code, ours and the libraries', that a module and these parts' methods run."""
    key, outside, has_fast_paths = _key(module, frozenset(map(type, methods_in(*parts))))
    require_unchanged(outside)
    if has_fast_paths and not fast_paths_enabled():
        key = hash_of(key, FAST_PATHS)
    # The key of a method without a module travels with its class, as a Ray worker cannot look it up.
    unfiled = [method.definition for method in methods_in(*parts) if method.definition]
    return hash_of(key, unfiled) if unfiled else key


def fast_paths_enabled() -> bool:
    """Whether the user allows them. They round otherwise than torch's layers, and drop other units."""
    return os.environ.get(FAST_PATHS) != "0"


def once_per_study(function: Callable[[Any], T]) -> Callable[[Any], T]:
    """Remember the result for the last study, which is asked for once per recording and has no hash."""
    last: tuple[object, T] | None = None

    @wraps(function)
    def call(study: Any) -> T:
        nonlocal last
        known = last
        if known is None or known[0] is not study:
            known = last = study, function(study)
        return known[1]

    return call


def modules_of(method: type[Choice]) -> set[str]:
    """Those of a method's options and of its code."""
    places = (method.__module__, *(getattr(method, name, None) for name in ("code", "jobs", "fitting")))
    return {place.partition(":")[0] for place in places if place} - {"__main__"}


@cache
def _key(module: str, methods: frozenset[type[Choice]]) -> tuple[str, list[Module], bool]:
    modules, libraries = reached({module}.union(*map(modules_of, methods)))
    needed = distributions_of(libraries).union(*(method.requires for method in methods))
    digests = {name: one.digest for name, one in modules.items()}
    outside = [one for name, one in modules.items() if name.partition(".")[0] != OURS]
    versions = {name: installed_version(name) for name in needed} | _library_versions(modules)
    has_fast_paths = any(name.startswith(f"{OURS}.models.fast.") for name in modules)
    return hash_of(digests, versions), outside, has_fast_paths


def _library_versions(modules: dict[str, Module]) -> dict[str, str | None]:
    """The module of private names imports libraries for many callers, which also import their own."""
    users = [one for name, one in modules.items() if name != f"{OURS}._internal.private_names"]
    imported = {name.partition(".")[0] for module in users for name in module.imports}
    return {name: _library_version(name) for name in imported & LIBRARIES.keys()}


@cache
def _library_version(package: str) -> str | None:
    return installed_version(LIBRARIES[package])


def distributions_of(packages: set[str]) -> set[str]:
    """The distributions that hold these top-level packages, but for those that neurofold itself needs."""
    return {name for package in packages for name in _providers().get(package, ())}


@cache
def _providers() -> dict[str, list[str]]:
    ours = {
        canonicalize_name(r.name) for r in map(Requirement, metadata.requires(OURS) or ()) if not r.marker
    }
    return {
        package: [name for name in map(canonicalize_name, names) if name not in ours]
        for package, names in metadata.packages_distributions().items()
    }


def installed_version(distribution: str) -> str | None:
    """Without a local part such as `+cpu`, in which the nodes of one cluster may differ."""
    try:
        return metadata.version(distribution).partition("+")[0]
    except metadata.PackageNotFoundError:
        return None
