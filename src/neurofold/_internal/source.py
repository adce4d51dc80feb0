"""The source that some modules run, found by following their imports without carrying any out.

Comments and docstrings do not count. They are cut from the text, since an unchanged rerun cannot spare the
second that parsing takes, and since a syntax tree differs between the Pythons of a laptop and a cluster.
"""

import ast
import hashlib
import re
import sys
from collections.abc import Iterable
from functools import cache
from importlib.util import find_spec, resolve_name
from pathlib import Path
from typing import NamedTuple

from neurofold._internal.shim import homes
from neurofold.errors import InputError

OURS = "neurofold"
MACHINERY = [f"_internal.{name}" for name in ("moved", "shim", "offline", "process", "progress", "source")]
SELECTORS = ("version", "study.methods", "study.plugins", "study.code")
INERT = {OURS, f"{OURS}.compute.parallel", *(f"{OURS}.{name}" for name in (*MACHINERY, *SELECTORS))}
"""They shape no result, and some change with every release or new method."""
TOKEN = re.compile(
    r"""#[^\n]*|"{3}(?:[^"\\]++|\\.|"(?!""))*+"{3}|'{3}(?:[^'\\]++|\\.|'(?!''))*+'{3}"""
    r"""|"(?:[^"\\\n]++|\\.)*+"|'(?:[^'\\\n]++|\\.)*+'""",
    re.S,
)
IMPORT = re.compile(r"^ *(?:from ([\w.]+) +)?import +(\([^)]*\)|(?:.*\\\n)*.*)", re.M)
TYPES_ONLY = re.compile(r"^if TYPE_CHECKING:\n(?: .*\n)+", re.M)
ANY_OF = re.compile(rf'f"({OURS}\.[\w.]+)\.\{{')
"""An import by a computed name, which can be of any module in that package."""


class Module(NamedTuple):
    """The digest of a module's code, and the names that it imports; some of those are no modules."""

    path: Path
    modified_ns: int
    digest: str
    imports: frozenset[str]


def bare(text: str) -> str:
    """Python source without comments, docstrings and blank lines. Long strings are put on one line."""
    parts, depth, end = [], 0, 0
    for token in TOKEN.finditer(text):
        code, value, end = text[end : token.start()], token[0], token.end()
        depth += sum(map(code.count, "([{")) - sum(map(code.count, ")]}"))
        parts.append(code)
        starts_line = not text[text.rfind("\n", 0, token.start()) + 1 : token.start()].strip()
        alone = starts_line and not depth and "\\\n" not in code and text[end : end + 1] in ("\n", "")
        if not (value.startswith("#") or alone):
            parts.append(value.replace("\\\n", "").replace("\n", "\\n"))
    lines = "".join([*parts, text[end:]]).split("\n")
    return "".join(f"{line.rstrip()}\n" for line in lines if line.strip())


def reached(roots: Iterable[str]) -> tuple[dict[str, Module], set[str]]:
    """The modules that these run, and the installed libraries that other packages among them import."""
    waiting, modules, libraries = set(roots), dict[str, Module](), set[str]()
    followed = {OURS, *map(_top, waiting)}
    while waiting:
        name = waiting.pop()
        module = None if name in modules or name in INERT else _read(name)
        if module is None:
            continue
        modules[name] = module
        for other in module.imports:
            if _top(other) in followed:
                waiting.add(other)
            elif _top(name) == OURS:
                continue
            elif place := _place(_top(other)):
                if {"site-packages", "dist-packages"}.isdisjoint(place.parts):
                    waiting.add(other)
                else:
                    libraries.add(_top(other))
    return modules, libraries


def require_unchanged(modules: Iterable[Module]) -> None:
    """Python runs a module as it first read it, so results would be filed under code that never ran."""
    for module in modules:
        if not module.path.exists() or module.path.stat().st_mtime_ns != module.modified_ns:
            raise InputError(module.path, "has changed since this process read it", "Start Python anew.")


def _top(name: str) -> str:
    return name.partition(".")[0]


@cache
def _place(top: str) -> Path | None:
    """A package's folder, or a lone module's file."""
    if top == "__main__":
        script = getattr(sys.modules[top], "__file__", None)
        return Path(script) if script else None
    spec = None if top in sys.stdlib_module_names else find_spec(top)
    if spec is None:
        return None
    place = next(iter(spec.submodule_search_locations or ()), spec.origin)
    return Path(place) if place else None


@cache
def _read(name: str) -> Module | None:
    if (place := _place(_top(name))) is None:
        return None
    stem = place.joinpath(*name.split(".")[1:])
    path = next((p for p in (stem / "__init__.py", stem.with_suffix(".py"), stem) if p.is_file()), None)
    if path is None:
        return None
    modified_ns, raw = path.stat().st_mtime_ns, path.read_bytes()
    if path.suffix != ".py":
        return Module(path, modified_ns, hashlib.sha256(raw).hexdigest(), frozenset())
    code = bare(raw.decode("utf-8-sig", "backslashreplace").replace("\r\n", "\n"))
    package = name if path.name == "__init__.py" else name.rpartition(".")[0]
    imports = _our_imports(code) if _top(name) == OURS else _imports(raw, package)
    return Module(path, modified_ns, hashlib.sha256(code.encode()).hexdigest(), frozenset(imports))


def _our_imports(code: str) -> set[str]:
    """Ours are formatted alike, so a pattern finds them all."""
    found = set()
    for module, listed in IMPORT.findall(TYPES_ONLY.sub("", code)):
        names = [part.split()[0] for part in listed.strip("()").split(",") if part.strip()]
        found |= {module, *(f"{module}.{name}" for name in names)} if module else set(names)
    for package in ANY_OF.findall(code):
        folder = Path(__file__).parents[1].joinpath(*package.split(".")[1:])
        found |= {
            ".".join([package, *p.relative_to(folder).with_suffix("").parts]) for p in folder.rglob("*.py")
        }
    return found


def _imports(source: bytes, package: str) -> set[str]:
    """Those of another package's module. Where it uses a name of ours that has moved, the new home counts."""
    found = set()
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom) and (package or not node.level):
            module = resolve_name("." * node.level + (node.module or ""), package)
            found |= {module, *(f"{module}.{alias.name}" for alias in node.names)}
    return found | {home for name in found for home in homes(name)}
