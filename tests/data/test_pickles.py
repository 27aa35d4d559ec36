"""Pickles of models and explanations. Those in samples/ must open in every later release."""

import copy
import pickle
import subprocess
import sys
from decimal import Decimal

import pytest
from kanren import conde, eq

import kanren_stable
from kanren_stable import (
    Model,
    StableKanrenError,
    best_model,
    choiceo,
    constrainto,
    defineo,
    domaino,
    explain,
    fresh,
    noto,
    penalizeo,
    stable_models,
)

from ..helpers import ROOT, answers

SAMPLES = ROOT / "tests" / "samples"


def sample():
    @choiceo
    def pick(name, size):
        return domaino((name, size), [("a", 1), ("b", 2.5)])

    constrainto(lambda s, t: ([pick("a", s), pick("b", t)], []), name="apart")
    penalizeo([noto(pick("b", 2.5))], weight=3)
    penalizeo([noto(pick("a", 1))], weight=2)
    return pick, best_model(), explain(pick("a", 1), pick("b", 2.5))


def check(pick, model, why):
    assert model[pick] == model["pick"] == {("b", 2.5)} and pick("b", 2.5) in model
    assert (model.cost, model.optimal, model.table(pick)[0].size) == ((2,), True, 2.5)
    assert (why.holds, why.goals, why.constraints) == (False, (0, 1), ("apart",))
    assert why.instances == (("apart", {"s": 1, "t": 2.5}),)
    assert "apart: pick('a', 1), pick('b', 2.5)" in str(why)


@pytest.mark.parametrize("way", [copy.copy, copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))])
def test_a_copy_is_whole(way):
    pick, model, why = sample()
    check(pick, way(model), way(why))
    assert way(model) == model and str(way(why)) == str(why)


def test_format_1_opens():
    check(sample()[0], *pickle.loads((SAMPLES / "format_1.pickle").read_bytes()))


def test_format_1_has_a_bound_only_where_it_is_optimal():
    model, _ = pickle.loads((SAMPLES / "format_1.pickle").read_bytes())
    assert model.lower_bound == (2,)
    model.__setstate__({"format": 1, "relations": [], "cost": (3,), "optimal": False})
    assert model.lower_bound is None


def test_format_2_opens():
    """The second model is from a search that a gap had ended."""
    model, unproved = pickle.loads((SAMPLES / "format_2.pickle").read_bytes())
    pick, _, why = sample()
    check(pick, model, why)
    assert model.lower_bound == (2,) and unproved["p"] == {(1,), (2,)}
    assert (unproved.cost, unproved.optimal) == ((Decimal("4.50"),), False)
    assert unproved.lower_bound == (Decimal(0),)


def test_a_later_format_is_refused():
    with pytest.raises(StableKanrenError, match="format 99"):
        Model.__new__(Model).__setstate__({"format": 99})


def test_a_deep_proof_pickles():
    @defineo
    def down(n):
        return conde([eq(n, 0)], [n > 0, fresh(lambda m: (m == n - 1, down(m)))])

    assert pickle.loads(pickle.dumps(explain(down(2000)))).holds


def test_the_rows_of_a_table_pickle():
    pick, model, _ = sample()
    (row,) = pickle.loads(pickle.dumps(model.table(pick)))
    assert (row, row.size, type(row)) == (("b", 2.5), 2.5, type(model.table(pick)[0]))


def test_the_sample_of_facts_opens():
    (table,) = pickle.loads((SAMPLES / "facts_1.pickle").read_bytes())
    assert (table.name, list(table)) == ("kept", [(1, [2]), ("a", 2.5)])
    assert answers(lambda x: table("a", x)) == [2.5]


@pytest.mark.parametrize("sample", sorted(SAMPLES.glob("names_*.pickle")), ids=lambda x: x.name)
def test_public_names_and_the_values_of_a_model_open_from_each_layout(sample):
    """Each sample has all the public names of its version, and some lists and dicts of a model."""
    names, values = pickle.loads(sample.read_bytes())
    assert len(names) > 20 and names == {name: getattr(kanren_stable, name) for name in names}
    assert values == [[1, 2], {"a": [3]}, {"a": 2, "b": 1}][: max(2, len(values))]
    assert len(set(values)) == len(values)


@pytest.mark.one_search
def test_a_pickle_opens_before_the_package_is_imported():
    script = "import pickle, sys; print(repr(pickle.load(sys.stdin.buffer)[0]))"
    sample = (SAMPLES / "facts_1.pickle").read_bytes()
    printed = subprocess.check_output([sys.executable, "-c", script], input=sample)
    assert printed.strip() == b"<Facts kept: 2 rows>"


def test_an_explanation_from_before_the_formats_opens():
    why = pickle.loads((SAMPLES / "no_format.pickle").read_bytes())
    for each in (why, pickle.loads(pickle.dumps(why))):
        assert (each.holds, each.constraints, each.instances) == (False, ("apart",), ())
        assert str(each).endswith(
            "\n  apart: pick('a', 1), pick('b', 2.5)  [defined at sample.py:5]"
        )


def test_decorators_with_their_options_open():
    """They are `defineo` and `choiceo`, both unbounded, `assigno(at_most=2)` and a weight of 3."""
    define, choose, assign, penalize = pickle.loads((SAMPLES / "decorators_1.pickle").read_bytes())
    certain, free = define(lambda x: eq(x, 1)), choose(lambda x: eq(x, 1))
    some = assign(lambda x: ([], [domaino(x, [1, 2, 3])]))
    penalize(lambda x: ([some(x)], []))
    costs = [model.cost[0] for model in stable_models(certain(1), free(1))]
    assert sorted(costs) == [3, 3, 3, 6, 6, 6] and len(list(stable_models())) == 12
