"""Every code block of the README and docs/ runs."""

import doctest
import re

import pytest
from kanren import eq, run, var

import kanren_stable

from ..benchmarks.peers import solve
from ..helpers import ROOT

PUBLIC = {name: getattr(kanren_stable, name) for name in kanren_stable.__all__}
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    found = re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)
    assert {kind for kind, _ in found} <= {"python", "sh"}
    return [text for kind, text in found if kind == language]


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.name
)
@pytest.mark.not_on_cpsat
def test_python_blocks(page):
    assert all(block.startswith(">>> ") for block in blocks(page, "python"))
    test = doctest.DocTestParser().get_doctest(
        page.read_text(), {"__name__": "__main__"}, page.name, str(page), 0
    )
    failed, attempted = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(test)
    assert attempted and not failed


def test_shell_blocks_name_real_targets_and_extras():
    """They install and run the tests themselves; `make installs` tries the installation."""
    commands = [
        line.split("#")[0].split()
        for page in PAGES
        for block in blocks(page, "sh")
        for line in block.splitlines()
    ]
    assert commands
    for program, *arguments in commands:
        if program == "make":
            assert f"\n{arguments[0]}:" in (ROOT / "Makefile").read_text()
        else:
            assert (program, arguments[0]) == ("pip", "install")
            for extra in re.findall(r"\[(\w+)\]", arguments[1]):
                assert f"\n{extra} = [" in (ROOT / "pyproject.toml").read_text()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_modules_exist(page):
    text = page.read_text()
    for target in re.findall(r"\]\((?!http)([^)#]+)", text):
        assert (page.parent / target).exists()
    for module in re.findall(r"`((?:\w+/)+(?:\w+\.py)?)`", text):
        assert (ROOT / "kanren_stable" / module).exists()


def test_the_comparison_table_says_the_same_as_clingo():
    rows = [
        line.split(" | ")
        for line in (ROOT / "docs" / "comparison.md").read_text().splitlines()
        if "`" in line
    ]
    names = {**PUBLIC, "run": run, "q": var()}
    for row in rows:
        exec(row[3].strip("`| "), names)
    rules = " ".join(row[1].strip("`") for row in rows if ":-" in row[1] or row[0] == "| facts")
    ours = [sorted(model[names["a"]]) for model in kanren_stable.stable_models()]
    assert sorted(ours) == sorted(solve(rules + "#show a/1.", 0))


def test_the_reference_has_every_public_name():
    reference = (ROOT / "docs" / "reference.md").read_text()
    assert [
        name for name in kanren_stable.__all__ if not re.search(rf"`@?{name}\b", reference)
    ] == []


@pytest.mark.parametrize("name", kanren_stable.__all__)
def test_each_public_name_has_an_example_that_runs(name):
    names = {**PUBLIC, "run": run, "eq": eq, "x": var(), "y": var()}
    text = getattr(kanren_stable, name).__doc__
    test = doctest.DocTestParser().get_doctest(text, names, name, None, None)
    failed, attempted = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(test)
    assert attempted and not failed
