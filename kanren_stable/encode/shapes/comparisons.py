"""States a constraint that compares integers on their ladders, and not on tuples of their values.

Take `[start(a, s), start(b, t)], [t < s + 3]`. Here `a` and `b` are *keys*, and for each binding of
them each emitter is a *part* that emits some values. An instance is violated exactly if the
greatest `s` and the greatest `-t` add up to more than -3, however many values each part emits. For
two parts that is one clause a value, and for more it is one weight constraint on their ladders.

Several comparisons get a literal each, and one clause. That needs each part to emit one value at
most, or else different values could meet different comparisons.

This file chooses the keys and writes the formula. `parts.py` lists the instances for given keys.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from ...common.abandon import Attempt
from ...common.literals import Literal
from ...handlers.handler import Handler
from ...handlers.listing import Source
from ...language.expressions import Expression, derivations, is_operation, rewrite, variables_of
from ...terms.core import Ref
from ..gates import Count
from ..ladders import Ladders
from .parts import Instance, Partition, Threshold
from .protocol import Declined


def encode(handler: Handler, ladders: Ladders) -> list[Count]:
    for instance in _instances(handler, ladders):
        handler.budget.tick()
        _post(instance, ladders)
    return []


def _instances(handler: Handler, ladders: Ladders) -> list[Instance]:
    """The instances under the first choice of keys that fits. If none does, the last says why."""
    tests = _inlined_tests(handler)
    reason: tuple[Any, ...] = ("none of its emitters has values that depend on the model",)
    for keys in _choices_of_keys(handler, tests):
        # Each term is worked out on its own here, without the verifiers that may guard it.
        with Attempt() as attempt:
            try:
                return Partition(handler, tests, keys).instances(ladders)
            except Declined as declined:
                reason = declined.args
        if attempt.raised is not None:
            reason = (
                f"one of its expressions raises {attempt.raised.__name__} on some values",
                "Rule those values out in the body of the choice.",
            )
    raise Declined(*reason)


def _inlined_tests(handler: Handler) -> list[Expression]:
    """The tests, with each computed variable replaced by its expression.

    So `[e == s + 3, t < e]` becomes `[t < s + 3]`.
    """
    given = [ref for source in handler.sources for ref in source.refs]
    derived = derivations(handler.tests, given)
    tests = [test for position, test in enumerate(handler.tests) if position not in derived]
    for pattern, value in reversed(derived.values()):
        tests = _substituted(tests, pattern, value)
    if not tests:
        raise Declined("it has no comparison")
    if not set(given).issuperset(variables_of(*tests)):
        raise Declined("it compares a variable that none of its emitters gives")
    return tests


def _substituted(
    tests: list[Expression], pattern: Expression, value: Expression
) -> list[Expression]:
    if type(pattern) is not Ref:
        raise Declined("it takes a computed value apart")
    if pattern not in variables_of(*tests):
        # Its value might raise, which would go unnoticed if it were not worked out.
        raise Declined("it computes a value that no comparison uses", "Leave that value out.")
    return [rewrite(test, lambda term: value if term is pattern else term) for test in tests]


def _choices_of_keys(handler: Handler, tests: list[Expression]) -> Iterator[set[Ref]]:
    """First the variables that all varying emitters share. Then all but one variable of each."""
    sources = handler.sources
    varying = [source for source in sources if source.listing.conditional and source.refs]
    if not varying:
        return
    yield set(varying[0].refs).intersection(*(source.refs for source in varying))
    keys = {ref for source in sources for ref in source.refs}
    compared = set(variables_of(*tests))
    for source in varying:
        for candidates in (compared - _equated(source, tests), compared):
            if (value := _likeliest_value(source, handler, candidates)) is not None:
                keys.remove(value)
                break
    yield keys


def _equated(source: Source, tests: list[Expression]) -> set[Ref]:
    """The variables of each equality that joins this emitter to another. They are likely keys."""
    equalities = [set(variables_of(test)) for test in tests if is_operation(test, "==")]
    return set[Ref]().union(*(refs for refs in equalities if not refs <= set(source.refs)))


def _likeliest_value(source: Source, handler: Handler, compared: set[Ref]) -> Ref | None:
    """Of the compared variables that only `source` has, the one with the most values, if any.

    Of several with equally many it is the last, since a relation's keys tend to come first.
    """
    shared = {ref for other in handler.sources if other is not source for ref in other.refs}
    columns = [n for n, ref in enumerate(source.refs, 1) if ref in compared and ref not in shared]
    if not columns:
        return None
    return source.refs[max(reversed(columns), key=source.listing.distinct) - 1]


def _post(instance: Instance, ladders: Ladders) -> None:
    """Write the clauses and weight constraints that keep one instance from being violated."""
    gates = ladders.gates
    emitting = [ladders.some(literals) for literals in instance.parts]
    applies = gates.all_of([*instance.conditions, *emitting])
    if len(instance.tests) == 1:
        _keep_false(instance.tests[0], applies, ladders)
        return
    # Each test gets a literal that must be true if the test is. Not all of those may be true.
    may_hold = []
    for test in instance.tests:
        literal = gates.new_literal()
        _keep_false(test, gates.all_of([applies, literal ^ 1]), ladders)
        may_hold.append(literal)
    gates.forbid([applies, *may_hold])


def _keep_false(test: list[Threshold], condition: Literal, ladders: Ladders) -> None:
    """Where `condition` holds, no sum of the test may exceed its threshold."""
    for terms, bound in test:
        ladders.sum_at_most(condition, list(map(ladders.greatest, terms)), bound)
