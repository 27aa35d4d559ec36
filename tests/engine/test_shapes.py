"""Which form each shape of constraint takes, and why the better forms decline it."""

import logging
from itertools import product
from unittest.mock import patch

import numpy
import pytest

from kanren_stable import assigno, choiceo, constrainto, domaino, stable_models
from kanren_stable.encode import extension
from kanren_stable.encode.shapes import encoders
from kanren_stable.encode.shapes.protocol import Declined, Encoder

pytestmark = pytest.mark.one_search


def starts(times=range(6)):
    """Each of the jobs 0 and 1 has exactly one start."""
    return assigno(lambda job, t: ([domaino(job, [0, 1])], [domaino(t, times)]))


def free_starts(times=range(6)):
    return choiceo(lambda job, t: (domaino(job, [0, 1]), domaino(t, times)))


def encoding_of(function):
    """Make `function` a constraint, and return how its one handler is stated."""
    found = []

    def encode(handlers, ladders):
        found.extend(encodings := encoders.encode_constraints(handlers, ladders))
        return encodings

    def tested(s, t):
        return function(s, t)

    constrainto(tested)
    with patch.object(extension, "encode_constraints", encode):
        next(iter(stable_models()), None)
    return next(each for each in found if "tested" in each.handler.constraint.name)


def test_one_varying_emitter_becomes_clauses():
    start = starts()
    encoding = encoding_of(lambda s, t: ([start(0, s), domaino(t, [1, 2])], [s < t]))
    assert (encoding.form, encoding.declined) == ("clauses", {})


@pytest.mark.parametrize("verifier", [lambda s, t: s != t, lambda s, t: s < t])
def test_two_different_rows_become_at_most_one(verifier):
    start = free_starts()
    encoding = encoding_of(lambda s, t: ([start(0, s), start(0, t)], [verifier(s, t)]))
    assert encoding.form == "at most one"
    assert list(encoding.declined) == ["clauses"]
    assert encoding.declined["clauses"].startswith("2 of its emitters")


@pytest.mark.parametrize(
    ("values", "verifiers", "reason"),
    [
        (range(3), lambda s, t: [s <= t], "is not !=, < or >"),
        (range(3), lambda s, t: [s != t, s + t > 1], "exactly one verifier"),
        (range(3), lambda s, t: [(s < t) | (s > t)], "joins < or >"),
        ([frozenset("a"), frozenset("b")], lambda s, t: [s < t], "no total order"),
        ([1.0, float("nan")], lambda s, t: [s != t], "NaN"),
    ],
)
def test_at_most_one_says_why_it_declines(values, verifiers, reason):
    start = free_starts(values)
    encoding = encoding_of(lambda s, t: ([start(0, s), start(0, t)], verifiers(s, t)))
    assert reason in encoding.declined["at most one"]


@pytest.mark.parametrize(
    "verifiers",
    [
        lambda s, t: [t < s + 3],
        lambda s, t: [2 * (s - t) >= -s],
        lambda s, t: [abs(s - t) < 2],
        lambda s, t: [(s > t + 1) | (t > s * s)],
        lambda s, t: [s < t + 2, t < s + 3],
    ],
)
def test_comparisons_of_sums_become_linear(verifiers):
    start = starts()
    encoding = encoding_of(lambda s, t: ([start(0, s), start(1, t)], verifiers(s, t)))
    assert encoding.form == "linear"
    assert list(encoding.declined) == ["clauses", "at most one"]
    allowed = sum(not all(verifiers(s, t)) for s, t in product(range(6), repeat=2))
    assert len(list(stable_models())) == allowed


@pytest.mark.parametrize(
    ("times", "verifiers", "reason"),
    [
        (range(6), lambda s, t: [], "no comparison"),
        (range(6), lambda s, t: [s * t > 6], "other than + or -"),
        (range(6), lambda s, t: [s + t == 6], "none of <, <=, >, >= and !="),
        (range(6), lambda s, t: [s > 1, t > 1], "none of its verifiers compares"),
        (range(6), lambda s, t: [t < s + 0.5], "type float"),
        (range(6), lambda s, t: [(abs(s - t) < 2) | (s > t)], "abs(...)"),
        (range(6), lambda s, t: [s > t, t < 6 // s], "raises ZeroDivisionError"),
        (range(3), lambda s, t: [t < s + 1], "fewer than 5 values"),
        (numpy.arange(100, 106, dtype="int8"), lambda s, t: [t < s + 1], "wrap round"),
    ],
)
def test_any_other_constraint_stays_a_lazy_handler(times, verifiers, reason):
    start = starts(times)
    encoding = encoding_of(lambda s, t: ([start(0, s), start(1, t)], verifiers(s, t)))
    assert encoding.form == "lazy handler"
    assert list(encoding.declined) == ["clauses", "at most one", "linear"]
    assert reason in encoding.declined["linear"]


@pytest.mark.parametrize("has_one_start", [True, False])
def test_several_comparisons_use_the_groups_of_a_later_constraint(has_one_start, caplog):
    start = free_starts()

    @constrainto
    def close(s, t):
        return [start(0, s), start(1, t)], [s < t + 2, t < s + 2]

    if has_one_start:
        constrainto(lambda job, s, t: ([start(job, s), start(job, t)], [s != t]))
    with caplog.at_level(logging.DEBUG, "kanren_stable"):
        next(iter(stable_models()))
    record = next(each for each in caplog.records if "close" in each.getMessage())
    assert (record.name, record.levelno) == ("kanren_stable", logging.DEBUG)
    assert 'Not as "clauses": 2 of its emitters' in record.getMessage()
    assert ('is stated as "linear"' in record.getMessage()) == has_one_start
    assert ("keeps each emitter to one value" in record.getMessage()) != has_one_start


def test_nothing_is_logged_above_debug_level(caplog):
    starts()
    with caplog.at_level(logging.INFO, "kanren_stable"):
        next(iter(stable_models()))
    assert "stated as" not in caplog.text


def test_a_new_shape_is_one_entry_in_the_list():
    def decline(handler, ladders):
        raise Declined("it is not my kind")

    def list_all(handler, ladders):
        return ladders.gates.forbid_all(handler.all_nogoods())

    start = starts()
    extended = (Encoder("choosy", decline), Encoder("listed", list_all), *encoders.ENCODERS)
    with patch.object(encoders, "ENCODERS", extended):
        encoding = encoding_of(lambda s, t: ([start(0, s), start(1, t)], [s * t > 0]))
        assert (encoding.form, encoding.declined) == ("listed", {"choosy": "it is not my kind"})
        assert len(list(stable_models())) == 11
