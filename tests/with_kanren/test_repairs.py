"""The repairs to kanren mend its faults, and change nothing else."""

import json
import os
import subprocess
import sys

import pytest
from kanren import conde, eq, run, var
from kanren.constraints import isinstanceo, neq, typeo

from kanren_stable import domaino

from ..helpers import DIGITS, ROOT, answers


def test_a_relation_keeps_the_constraint_stores():
    x, y = var(), var()
    assert run(0, y, neq(y, 5), DIGITS(x), eq(y, 5)) == ()


@pytest.mark.parametrize(
    "constrain", [lambda x: neq(x, 1), lambda x: typeo(x, str), lambda x: isinstanceo(x, str)]
)
def test_constraints_stay_in_their_branch(constrain):
    x, z = var(), var()
    assert run(0, x, neq(z, 0), conde([constrain(x), eq(x, "a")], [eq(x, 1)])) == ("a", 1)


def test_a_long_stream_through_a_conjunction():
    assert answers(lambda x: (domaino(x, range(30_000)), eq(0, 0))) == list(range(30_000))


@pytest.mark.slow
@pytest.mark.one_search
def test_plain_programs_are_untouched():
    def output(*arguments):
        script = ROOT / "tests" / "randomised" / "plain_programs.py"
        environment = {
            **os.environ,
            "PYTHONHASHSEED": "0",
            "PYTHONPATH": str(ROOT),
        }
        return json.loads(
            subprocess.check_output([sys.executable, script, *arguments], env=environment)
        )

    without = output()
    assert sum(len(found) > 1 for found in without) > 100
    assert output("kanren_stable") == without
