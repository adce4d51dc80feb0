"""The shape of the source, read without importing it. `make lint` checks the order of the layers."""

import ast
from collections import Counter
from graphlib import CycleError, TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "src/neurofold"
MAX_MODULES = 20


def imported_names(node, package):
    """What the code imports when it runs, inside its functions too."""
    if isinstance(node, ast.Import):
        for alias in node.names:
            yield alias.name
    elif isinstance(node, ast.ImportFrom):
        module = resolve_name("." * node.level + (node.module or ""), package)
        for alias in node.names:
            yield f"{module}.{alias.name}"
    elif isinstance(node, ast.If) and ast.unparse(node.test) in ("TYPE_CHECKING", "typing.TYPE_CHECKING"):
        for statement in node.orelse:
            yield from imported_names(statement, package)
    elif not isinstance(node, ast.expr):
        for child in ast.iter_child_nodes(node):
            yield from imported_names(child, package)


def import_graph(folder):
    """For each module of the package in this folder, the others that it imports."""
    names = {}
    for path in sorted(folder.rglob("*.py")):
        package = ".".join(path.parent.relative_to(folder.parent).parts)
        module = package if path.stem == "__init__" else f"{package}.{path.stem}"
        names[module] = set(imported_names(ast.parse(path.read_bytes()), package))
    graph = {}
    for module, imported in names.items():
        homes = {name if name in names else name.rpartition(".")[0] for name in imported}
        graph[module] = sorted(homes & names.keys() - {module})
    return graph


def circle_in(graph):
    """Modules of which each imports the next, and the last is the first; or none."""
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        return error.args[1][::-1]
    return []


@pytest.fixture(scope="module")
def graph():
    return import_graph(PACKAGE)


@pytest.mark.parametrize(
    ("code", "closes_a_circle"),
    [
        ("import lab.first", True),
        ("from lab import first", True),
        ("from .first import name", True),
        ("def late():\n    from lab.first import name", True),
        ("if TYPE_CHECKING:\n    from lab.first import name", False),
        ("if TYPE_CHECKING:\n    pass\nelse:\n    from lab.first import name", True),
    ],
)
def test_a_circle_is_found_wherever_its_imports_run(code, closes_a_circle, tmp_path):
    folder = tmp_path / "lab"
    folder.mkdir()
    (folder / "first.py").write_text("from lab.second import name")
    (folder / "second.py").write_text(code)
    assert bool(circle_in(import_graph(folder))) == closes_a_circle


def test_no_modules_import_each_other_in_a_circle(graph):
    circle = circle_in(graph)
    assert not circle, " imports ".join(circle)


def test_only_the_shim_leads_to_legacy_code(graph):
    """The shim finds it by the names in its table, so not even the shim has an import of it."""
    legacy = {module for module in graph if module.split(".")[:2] == ["neurofold", "legacy"]}
    assert legacy
    assert [module for module in graph if module not in legacy and legacy.intersection(graph[module])] == []


def test_no_folder_is_crowded():
    counts = Counter(path.parent for path in PACKAGE.rglob("*.py") if path.stem != "__init__")
    assert {folder: count for folder, count in counts.items() if count > MAX_MODULES} == {}
