"""The layout that docs/how-it-works.md describes: imports run one way."""

import ast
import re
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import kanren_stable
from kanren_stable.program import registry
from kanren_stable.search import searches

from ..searches import SEARCHES

pytestmark = pytest.mark.one_search

PACKAGE = Path(kanren_stable.__file__).parent
MANUAL = (Path(__file__).parents[2] / "docs" / "how-it-works.md").read_text()
MODULES = {path.relative_to(PACKAGE).with_suffix("").parts: path for path in PACKAGE.rglob("*.py")}


def imports_of(module):
    """The package's modules that one imports, also within a function or only for its types."""
    for node in ast.walk(ast.parse(MODULES[module].read_text())):
        if isinstance(node, ast.ImportFrom) and node.level:
            source = module[: -node.level] + tuple(filter(None, (node.module or "").split(".")))
            for alias in node.names:
                named = (*source, alias.name)
                candidates = named, (*named, "__init__"), source, (*source, "__init__")
                yield next(each for each in candidates if each in MODULES)
        elif isinstance(node, (ast.Import, ast.ImportFrom)):
            assert "kanren_stable" not in ast.unparse(node), f"{module} has an absolute import"


def table_after(heading):
    """The first cell of each row of the first table after a heading of the manual."""
    table = re.search(rf"^## {heading}\n.*?^(\|.*?)\n\n", MANUAL + "\n", re.MULTILINE | re.DOTALL)
    return [row.split("|")[1].strip() for row in table[1].splitlines()[2:]]


def test_each_stage_imports_only_from_those_below_it():
    layers = [cell.strip("`").removesuffix(".py").rstrip("/") for cell in table_after("The layout")]
    assert {module[0] for module in MODULES} == {"__init__", *layers}
    height = {name: -position for position, name in enumerate(["__init__", *layers])}
    upward = [(a, b) for a in MODULES for b in imports_of(a) if height[a[0]] < height[b[0]]]
    assert upward == []


def test_no_folder_has_a_cycle_among_its_files_and_subfolders():
    graph = {}
    for module in MODULES:
        for other in imports_of(module):
            depth = next(n for n, (a, b) in enumerate(zip(module, other), 1) if a != b)
            graph.setdefault(module[:depth], set()).add(other[:depth])
    assert len(list(TopologicalSorter(graph).static_order())) > 100  # It raises on a cycle.


def test_the_search_knows_nothing_of_terms_or_rules():
    used = {other[0] for module in MODULES if module[0] == "search" for other in imports_of(module)}
    assert used == {"search", "common", "host", "errors"}


def test_each_module_says_what_it_is_for():
    trees = {module: ast.parse(path.read_text()) for module, path in MODULES.items()}
    assert [
        m for m, tree in trees.items() if len((ast.get_docstring(tree) or "").split()) < 4
    ] == []


def test_the_glossary_is_short():
    assert 10 < len(table_after("Glossary")) <= 20


def test_each_search_can_be_asked_for_and_is_tested():
    assert set(registry.SEARCHES) == {*searches.SEARCHES, "auto"} == set(SEARCHES)
