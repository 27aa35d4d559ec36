"""A relation looks like its function to callers, to `help` and to mypy."""

import inspect
import pydoc
import subprocess
import sys

import pytest
from kanren import eq

from kanren_stable import defineo

from ..helpers import ROOT, answers


def test_a_relation_looks_like_its_function():
    @defineo
    def near(x, y=0, *, z=1):
        """Its docstring."""
        return eq(x, (y, z))

    assert (near.__name__, near.__doc__) == ("near", "Its docstring.")
    assert str(inspect.signature(near)) == "(x, y=0, *, z=1)"
    assert answers(near) == [(0, 1)]
    assert answers(lambda x: near(y=5, z=6, x=x)) == [(5, 6)]
    assert answers(lambda y: near((7, 1), y)) == [7]


def test_help_shows_a_relations_signature():
    @defineo
    def path(source, target):
        """Some edges lead there."""

    assert "path(source, target)\n    Some edges" in pydoc.plaintext.document(path)


@pytest.mark.one_search
def test_mypy_flags_a_wrong_call_and_a_misspelt_search(tmp_path):
    script = tmp_path / "user.py"
    script.write_text(
        "from kanren_stable import Program, defineo\n"
        "@defineo\n"
        "def p(x, y): ...\n"
        "p(1, 2)\n"
        "p(1)\n"
        "Program(search='clap')\n"
        "# mypy: allow-untyped-defs, allow-untyped-calls\n"
    )
    # With no options of its own, this run shares its cache with `make lint`.
    command = [sys.executable, "-m", "mypy", script]
    result = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    lines = [line.split(":")[1] for line in result.stdout.splitlines() if ": error:" in line]
    assert lines == ["5", "6"]
