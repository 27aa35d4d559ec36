"""Recursion of every shape ends, and is complete."""

import random
import sys

import pytest
from kanren import Relation, conde, conso, eq, facts, lall, run, var

from kanren_stable import computeo, defineo, domaino, fresh, noto, verifyo

from ..helpers import answers, holds, naturals, opaque


def closure(edges):
    pairs = set(edges)
    while new := {(a, d) for a, b in pairs for c, d in edges if b == c} - pairs:
        pairs |= new
    return pairs


def define_path(shape, edges, hide=lambda goal: goal):
    edge = Relation()
    facts(edge, *edges)
    steps = {
        "left": lambda x, y, z: (hide(path(x, z)), edge(z, y)),
        "right": lambda x, y, z: (edge(x, z), hide(path(z, y))),
        "double": lambda x, y, z: (hide(lall(path(x, z), path(z, y))),),
        "mutual": lambda x, y, z: (hide(other(x, z)), edge(z, y)),
        "symmetric": lambda x, y, z: (hide(conde([path(y, x)], [path(x, z), path(z, y)])),),
    }
    step = steps[shape]
    path = defineo(lambda x, y: conde([edge(x, y)], [fresh(lambda z: step(x, y, z))]))
    other = defineo(lambda x, y: path(x, y))
    return path


@pytest.mark.parametrize("hide", [lambda goal: goal, opaque], ids=["read", "opaque"])
@pytest.mark.parametrize("shape", ["left", "right", "double", "mutual", "symmetric"])
@pytest.mark.parametrize("seed", range(3))
def test_paths_in_cyclic_graphs(shape, hide, seed):
    rng = random.Random(seed)
    nodes = range(8)
    edges = [(rng.choice(nodes), rng.choice(nodes)) for _ in range(10)]
    expected = closure(edges + [edge[::-1] for edge in edges if shape == "symmetric"])
    path = define_path(shape, edges, hide)
    x, y = var(), var()
    assert sorted(run(0, (x, y), path(x, y))) == sorted(expected)
    assert sorted(run(0, (x, y), domaino(x, nodes), path(x, y))) == sorted(expected)
    assert sorted(run(0, (x, y), domaino(y, nodes), path(x, y))) == sorted(expected)
    assert answers(lambda x: path(x, x)) == sorted(a for a, b in expected if a == b)
    apart = defineo(lambda x, y: (domaino(x, nodes), domaino(y, nodes), noto(path(x, y))))
    assert set(run(0, (x, y), apart(x, y))) == {(a, b) for a in nodes for b in nodes} - expected


@pytest.mark.slow
@pytest.mark.parametrize("shape", ["left", "right"])
def test_a_chain_of_100_000_edges(shape):
    n, limit = 100_000, sys.getrecursionlimit()
    path = define_path(shape, [(k, k + 1) for k in range(n)])
    assert holds(path(0, n), noto(path(1, 0)))
    assert answers(lambda y: path(0, y)) == list(range(1, n + 1))
    assert sys.getrecursionlimit() == limit


@pytest.mark.parametrize("shape", ["left", "right"])
def test_a_long_chain_through_opaque_goals(shape):
    path = define_path(shape, [(k, k + 1) for k in range(3000)], opaque)
    assert holds(path(0, 3000), noto(path(1, 0)))


def test_many_ground_calls_of_a_left_recursive_relation():
    edge = Relation()
    facts(edge, *((k, k + 1) for k in range(20_000)))
    reach = defineo(lambda y: conde([eq(y, 0)], [fresh(lambda x: (reach(x), edge(x, y)))]))
    checked = defineo(lambda y: (domaino(y, range(-5, 20_005)), reach(y)))
    assert answers(checked) == list(range(20_001))


def test_a_thousand_strata():
    level = defineo(lambda: ())
    for _ in range(1001):
        level = defineo(lambda below=level: noto(below()))
    assert not holds(level())


def test_list_relations_run_backwards():
    @defineo
    def append(a, b, ab):
        return conde(
            [eq(a, []), eq(b, ab)],
            [fresh(lambda h, t, r: (conso(h, t, a), append(t, b, r), conso(h, r, ab)))],
        )

    a, b = var(), var()
    assert sorted(run(0, (a, b), append(a, b, [1, 2]))) == [([], [1, 2]), ([1], [2]), ([1, 2], [])]
    assert run(0, a, append([1], [2], a)) == ([1, 2],)
    assert [len(each) for each in run(3, a, append(a, [], b))] == [0, 1, 2]


def test_infinite_relations_stream():
    peano = defineo(lambda n: conde([fresh(lambda m: (peano(m), eq(n, ("s", m))))], [eq(n, 0)]))
    nat = naturals()
    odd = defineo(lambda n: verifyo(lambda n: n % 2, n))
    even = defineo(lambda n: (nat(n), noto(odd(n))))
    either = defineo(lambda n: conde([nat(n)], [opaque(peano(n))], [eq(n, "last")]))
    x = var()
    assert run(3, x, peano(x)) == (0, ("s", 0), ("s", ("s", 0)))
    assert holds(noto(peano(("s", "a"))))
    assert run(5, x, nat(x)) == (0, 1, 2, 3, 4)
    assert run(3, x, even(x)) == (0, 2, 4)
    assert {"last", 2, ("s", 0)} <= set(run(30, x, either(x)))
    assert answers(defineo(lambda n: (domaino(n, [3, 9]), nat(n)))) == [3, 9]


def test_a_choice_over_an_infinite_relation_streams():
    nat = naturals()
    yes = defineo(lambda n: (nat(n), noto(no(n))))
    no = defineo(lambda n: (nat(n), noto(yes(n))))
    x = var()
    assert len(set(run(4, x, no(1), yes(x))) - {1}) == 4


def test_a_stream_does_not_run_far_ahead():
    big = defineo(
        lambda n: conde([eq(n, 2)], [fresh(lambda m: (big(m), computeo(n, lambda m: m * m, m)))])
    )
    x = var()
    assert run(12, x, big(x))[-1] == 2**2048


def test_a_subtraction_game():
    @defineo(unbounded=True)
    def win(n):
        return fresh(
            lambda k, m: (
                domaino(k, [1, 3, 4]),
                computeo(m, int.__sub__, n, k),
                verifyo(lambda m: m >= 0, m),
                noto(win(m)),
            )
        )

    wins = []
    for n in range(5001):
        wins.append(any(n >= k and not wins[n - k] for k in (1, 3, 4)))
    assert answers(lambda n: (domaino(n, range(40)), win(n))) == [n for n in range(40) if wins[n]]
    assert holds(win(5000)) == wins[5000]


def test_an_unbounded_odd_loop_ends_only_the_branches_that_reach_it():
    liar = defineo(lambda n: (verifyo(lambda n: n == 3, n), noto(liar(n))), unbounded=True)
    assert answers(lambda n: (domaino(n, range(6)), noto(liar(n)))) == [0, 1, 2, 4, 5]


def test_an_odd_loop_needs_only_one_relation_that_can_be_listed():
    loses = defineo(lambda x: noto(wins(x)))
    wins = defineo(lambda x: fresh(lambda y: (domaino((x, y), [(1, 2), (2, 3)]), loses(y))))
    assert answers(wins) == [2]
