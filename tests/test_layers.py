"""import-linter states the layers. This adds that no files import one another in a circle."""

import ast
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import fastmwbm

ROOT = Path(fastmwbm.__file__).parent


def name_of(path):
    return ".".join(path.relative_to(ROOT.parent).with_suffix("").parts).removesuffix(".__init__")


def imported(path, modules):
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.ImportFrom):
            base = resolve_name("." * node.level + (node.module or ""), name_of(path.parent))
            for alias in node.names:
                yield inner if (inner := f"{base}.{alias.name}") in modules else base


def test_no_import_circle_exists_even_among_lazy_imports():
    modules = {name_of(path): path for path in ROOT.rglob("*.py")}
    graph = {name: set(imported(path, modules)) for name, path in modules.items()}
    assert "fastmwbm._solve.pricing.by_tree" in graph["fastmwbm._solve.route"]
    TopologicalSorter(graph).prepare()
