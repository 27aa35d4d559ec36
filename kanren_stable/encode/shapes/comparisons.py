"""States a constraint that compares integers on their ladders, and not on tuples of their values.

Take `[start(a, s), start(b, t)], [t < s + 3]`. Here `a` and `b` are *keys*, and for each binding of
them each emitter is a *part* that emits some values. An instance is violated exactly if the
greatest `s` and the greatest `-t` add up to more than -3, however many values each part emits. For
two parts that is one clause a value, and for more it is one limit on their ladders.

Several comparisons get a literal each, and one clause. That needs each part to emit one at most.
"""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from ...common.abandon import Attempt
from ...common.graphs import components
from ...common.literals import FALSE, TRUE, Literal
from ...handlers.handler import Handler
from ...handlers.joins import Join
from ...handlers.listing import Listing, Source
from ...language.expressions import Expression, derivations, rewrite, variables_of
from ...plan.python_code import evaluator
from ...terms.core import Ref, Terms
from ..ladders import Ladders, OrderEncoding
from .separable import Integers, disjunctions

#: A pair of emitters is propagated in full as it is, so its parts must emit this many on average.
FEWEST_VALUES = 5
#: Past this many values in all, the handler stays lazy.
MOST_VALUES = 4_000_000

#: For each part that it is over, each literal with its term; and what their sum must exceed.
_Bound = tuple[list[list[tuple[Literal, int]]], int]


class _Part(NamedTuple):
    keys: list[Ref]
    own: list[Ref]
    #: By the values of the keys: each literal, with the values of `own`.
    rows: dict[Terms, list[tuple[Literal, Terms]]]


class _Instance(NamedTuple):
    """It is violated if its conditions hold, each part emits, and each test passes a bound."""

    conditions: Terms
    parts: list[list[Literal]]
    tests: list[list[_Bound]]


class _Unfit(Exception):
    """The handler does not have this shape."""


def post_comparisons(handler: Handler, ladders: Ladders) -> bool:
    """State the handler's constraint in this way, if it has the shape."""
    handler.budget.doing = "listing the", handler.constraint
    tests = _inlined(handler)
    for keys in _choices_of_keys(handler, tests) if tests else ():
        with Attempt() as attempt:  # It may be unfit, or a term may need the guard of its verifier.
            instances = list(_Shape(handler, tests, keys, ladders).instances())
        if attempt.error is not None:
            continue
        for instance in instances:
            handler.budget.tick()
            _post(instance, ladders)
        return True
    return False


def _inlined(handler: Handler) -> list[Expression]:
    """The tests, with each computed variable replaced by its expression. Empty if one cannot be."""
    given = [ref for source in handler.sources for ref in source.refs]
    derived = derivations(handler.tests, given)
    if any(type(pattern) is not Ref for pattern, _ in derived.values()):
        return []
    tests = [test for position, test in enumerate(handler.tests) if position not in derived]
    for ref, value in reversed(derived.values()):
        if ref not in variables_of(*tests):  # It would no longer be worked out, and might raise.
            return []
        tests = [rewrite(test, lambda t, r=ref, v=value: v if t is r else t) for test in tests]  # type: ignore[misc]
    used = set(variables_of(*tests))
    evaluated = all(ref not in used for ref, _ in derived.values())
    return tests if evaluated and used <= set(given) else []


def _choices_of_keys(handler: Handler, tests: list[Expression]) -> Iterator[set[Ref]]:
    """The variables that all varying emitters share; or else all but one value of each."""
    sources, used = handler.sources, set(variables_of(*tests))
    varying = [source for source in sources if source.listing.conditional and source.refs]
    if not varying:
        return
    yield set(varying[0].refs).intersection(*(source.refs for source in varying))
    keys = {ref for source in sources for ref in source.refs}
    for source in varying:
        others = {ref for other in sources if other is not source for ref in other.refs}
        columns = [n for n, ref in enumerate(source.refs, 1) if ref in used and ref not in others]
        if columns:
            keys.remove(source.refs[max(reversed(columns), key=source.listing.distinct) - 1])
    yield keys


class _Shape:
    def __init__(
        self, handler: Handler, tests: list[Expression], keys: set[Ref], ladders: Ladders
    ) -> None:
        self._handler, self._ladders = handler, ladders
        sources = [source for source in handler.sources if not keys.issuperset(source.refs)]
        self._fixed = [source for source in handler.sources if keys.issuperset(source.refs)]
        groups = _connected(sources, keys)
        self._owner = {
            r: n for n, group in enumerate(groups) for s in group for r in s.refs if r not in keys
        }
        if len(groups) < 2 or any(sum(s.listing.conditional for s in g) > 1 for g in groups):
            raise _Unfit
        gives = [{ref for source in group for ref in source.refs} for group in groups]
        self._on_keys = [test for test in tests if not self._owners(test)]
        coupling = [
            t
            for t in tests
            if self._owners(t) and not any(g >= set(variables_of(t)) for g in gives)
        ]
        self._integers = Integers(coupling)
        forms = [disjunctions(test, self._owners, self._integers.read) for test in coupling]
        if not forms or None in forms:
            raise _Unfit
        self._keys = list(keys)
        used = variables_of(*coupling)
        self._parts = [
            self._part(
                group,
                [r for r in self._keys if r in refs],
                [r for r in used if r in refs - keys],
                tests,
            )
            for group, refs in zip(groups, gives)
        ]
        self._tests = [
            [{n: self._evaluator(term, n) for n, term in each.items()} for each in options]
            for form in forms
            for options in form or ()
        ]

    def _owners(self, expression: Expression) -> set[int]:
        return {self._owner[ref] for ref in variables_of(expression) if ref in self._owner}

    def _evaluator(self, term: Expression, part: int | None) -> Callable[..., Any]:
        return evaluator(term, [*self._keys, *(() if part is None else self._parts[part].own)])

    def _join(
        self, sources: Sequence[Source], tests: list[Expression], outputs: list[Ref]
    ) -> list[Terms]:
        return Join(self._handler.context, sources, tests, outputs=outputs).run()

    def _part(
        self, group: list[Source], keys: list[Ref], own: list[Ref], tests: list[Expression]
    ) -> _Part:
        start = int(any(source.listing.conditional for source in group))
        rows: dict[Terms, list[tuple[Literal, Terms]]] = {}
        found = self._join(group, tests, [*keys, *own])
        for row in found:
            key, values = row[start : start + len(keys)], row[start + len(keys) :]
            rows.setdefault(key, []).append((row[0] if start else TRUE, values))
        if self._handler.width < 3 and len(found) < FEWEST_VALUES * len(rows):
            raise _Unfit
        return _Part(keys, own, rows)

    def instances(self) -> Iterator[_Instance]:
        listed = [
            Source(None, tuple(p.keys), Listing([(TRUE, *key) for key in p.rows]))
            for p in self._parts
        ]
        width = sum(source.listing.conditional for source in self._fixed)
        places = [[self._keys.index(ref) for ref in part.keys] for part in self._parts]
        sources = [*self._fixed, *listed]
        size = sum(
            sum(map(len, part.rows.values())) / max(1, len(part.rows)) for part in self._parts
        )
        join = Join(self._handler.context, sources, self._on_keys, outputs=self._keys)
        if join.cost > MOST_VALUES or len(found := join.run()) * size > MOST_VALUES:
            raise _Unfit
        for row in found:
            self._handler.budget.tick()
            keys = row[width:]
            rows = [p.rows[tuple([keys[n] for n in own])] for p, own in zip(self._parts, places)]
            literals = [[literal for literal, _ in each] for each in rows]
            if len(self._tests) > 1 and not all(map(self._ladders.at_most_one, literals)):
                raise _Unfit
            tests = [[_bound(each, keys, rows) for each in options] for options in self._tests]
            yield _Instance(row[:width], literals, tests)
        if not self._integers.are_exact():
            raise _Unfit


def _bound(
    terms: dict[Any, Callable[..., Any]], keys: Terms, rows: list[list[tuple[Literal, Terms]]]
) -> _Bound:
    constant = terms[None](*keys)
    parts = [
        [(literal, term(*keys, *values)) for literal, values in rows[part]]
        for part, term in terms.items()
        if part is not None
    ]
    return parts, -constant


def _post(instance: _Instance, ladders: Ladders) -> None:
    gates = ladders.gates
    emitting = [ladders.some(literals) for literals in instance.parts]
    condition = gates.all_of([*instance.conditions, *emitting])
    passed = []
    for bounds in instance.tests:
        # With one test, its bounds are not to be passed at all. Otherwise passing one sets a flag.
        passed.append(FALSE if len(instance.tests) == 1 else gates.new_literal())
        keeps = condition if len(instance.tests) == 1 else gates.all_of([condition, passed[-1] ^ 1])
        for parts, bound in bounds:
            _keep_within(keeps, list(map(ladders.greatest, parts)), bound, ladders)
    gates.forbid([condition, *passed])


def _keep_within(
    condition: Literal, parts: list[OrderEncoding], bound: int, ladders: Ladders
) -> None:
    gates = ladders.gates
    if len(parts) > 2:
        gates.at_most(
            condition,
            [each.ladder() for each in parts],
            bound - sum(each.values[0] for each in parts),
        )
        return
    first, second = [*parts, OrderEncoding([0], [TRUE]), OrderEncoding([0], [TRUE])][:2]
    unless, last = ((condition ^ 1,) if condition else ()), len(second.values)
    for value, rung in zip(first.values, first.rungs):
        position = bisect_right(second.values, bound - value)
        if position < last:
            gates.formula.clauses.append((rung ^ 1, second.rungs[position] ^ 1, *unless))
            last = position


def _connected(sources: list[Source], keys: set[Ref]) -> list[list[Source]]:
    """The sources in groups that no variable joins, `keys` apart."""
    uses = [set(source.refs) - keys for source in sources]

    def neighbours(number: int) -> list[int]:
        return [other for other, refs in enumerate(uses) if refs & uses[number]]

    return [[sources[n] for n in group] for group in components(range(len(sources)), neighbours)]
