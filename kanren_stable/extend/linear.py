"""Reasons on the bounds of a verifier that is linear over integers.

Take emitters that share nothing but such a verifier, say `total > 0`. Some instance is violated
exactly if every emitter emits something, and the greatest terms that they emit add up to more
than 0. That holds whether an emitter emits one value, several or none, and it is a weight
constraint whose size is the sum of the emitters' sizes, not their product. `total != 0` is this
twice over. Variables that all the emitters share give one such constraint for each of their values.
"""

from __future__ import annotations

from collections.abc import Sequence
from operator import mul
from typing import Any, TypeAlias

from ..emit.handlers import Handler
from ..emit.joins import Join
from ..emit.listing import Source
from ..errors import must_surface
from ..graphs import components
from ..language.expressions import Expression, Operation, is_operation, operands_of, variables_of
from ..literals import TRUE, Literal
from ..terms.core import Ref
from .gates import Gates

#: Coefficients by variable. The constant is under None.
Linear: TypeAlias = dict[Ref | None, int]

#: For each comparison, the (sign, margin) with which `sign * total + margin > 0` makes it true.
_SIDES = {">": [(1, 0)], ">=": [(1, 1)], "<": [(-1, 0)], "<=": [(-1, 1)], "!=": [(1, 0), (-1, 0)]}
_NEGATED = {">": "<=", ">=": "<", "<": ">=", "<=": ">"}


def _linear(expression: Expression) -> Linear | None:
    total: Linear = {None: 0}
    stack = [(expression, 1)]
    while stack:
        part, factor = stack.pop()
        if type(part) is Ref:
            total[part] = total.get(part, 0) + factor
        elif type(part) is int:
            total[None] += factor * part
        elif is_operation(part, "+", "pos"):
            stack += [(operand, factor) for operand in part.operands]
        elif is_operation(part, "-", "neg"):
            stack += zip(reversed(part.operands), (-factor, factor))
        elif is_operation(part, "*") and int in map(type, part.operands):
            left, right = part.operands
            stack.append((right, factor * left) if type(left) is int else (left, factor * right))
        else:
            return None
    return total


def _inequalities(test: Expression) -> list[Linear] | None:
    """Sums of which the test says that at least one is positive."""
    found = []
    for part in operands_of("or", test):
        operator = getattr(part, "operator", None)
        if operator == "not":
            part = part.operands[0]
            operator = _NEGATED.get(getattr(part, "operator", ""))
        total = _linear(Operation("-", part.operands)) if operator in _SIDES else None
        if total is None:
            return None
        for sign, margin in _SIDES[operator]:  # type: ignore[index]
            found.append({ref: sign * factor for ref, factor in total.items()})
            found[-1][None] += margin
    return found


def post_linear(handler: Handler, gates: Gates) -> bool:
    """State the handler's constraint as weight constraints, if it has that shape."""
    if handler.width < 3:  # A pair is propagated in full as it is.
        return False
    for test in handler.tests:
        sums = _inequalities(test)
        if sums is not None and _post(handler, gates, test, sums):
            return True
    return False


def _post(handler: Handler, gates: Gates, test: Expression, sums: list[Linear]) -> bool:
    varying = [s for s in handler.sources if s.listing.conditional and s.refs]
    shared = [
        ref for ref in (varying[0].refs if varying else ()) if all(ref in s.refs for s in varying)
    ]
    others = [other for other in handler.tests if other is not test]
    parts = _independent_parts(handler.sources, others, set(shared))
    if parts is None or any(sum(s.listing.conditional for s in part) > 1 for part in parts):
        return False
    unclaimed = set(variables_of(test))
    if unclaimed.difference(*(source.refs for source in handler.sources)):
        return False
    tables: list[tuple[list[Ref], list[Ref], dict[Any, list[tuple[Literal, Any]]]]] = []
    for part in parts:
        refs = {ref for source in part for ref in source.refs}
        key, own = [ref for ref in shared if ref in refs], list(unclaimed & refs)
        unclaimed -= refs
        try:
            rows = Join(
                handler.constraint, part, others, handler.budget, outputs=[*key, *own]
            ).run()
        except Exception as error:  # A verifier needs its guard, so the handler must do the work.
            if must_surface(error):
                raise
            return False
        start = int(any(source.listing.conditional for source in part))
        groups: dict[Any, list[tuple[Literal, Any]]] = {}
        for row in rows:
            values = row[start + len(key) :]
            if not all(type(value) in (int, bool) for value in values):
                return False
            groups.setdefault(row[start : start + len(key)], []).append(
                (row[0] if start else TRUE, values)
            )
        tables.append((key, own, groups))
    for values in next(groups for key, _, groups in tables if len(key) == len(shared)):
        chosen = dict(zip(shared, values))
        emitted = [
            (own, groups.get(tuple(chosen[ref] for ref in key))) for key, own, groups in tables
        ]
        if all(rows for _, rows in emitted):
            for total in sums:
                _forbid_positive(gates, total, emitted)
    return True


def _forbid_positive(gates: Gates, total: Linear, emitted: list[tuple[list[Ref], Any]]) -> None:
    conditions, ladders, bound = [], [], -total[None]
    for refs, rows in emitted:
        factors = [total.get(ref, 0) for ref in refs]
        terms = [(literal, sum(map(mul, factors, values))) for literal, values in rows]
        some, base, ladder = gates.greatest(terms)
        conditions.append(some)
        ladders.append(ladder)
        bound -= base
    gates.limit(gates.all_of(conditions), ladders, bound)


def _independent_parts(
    sources: Sequence[Source], tests: Sequence[Expression], shared: set[Ref]
) -> list[list[Source]] | None:
    """The sources in groups that no variable or test connects, `shared` apart."""
    uses = [set(source.refs) for source in sources]
    links = [*uses, *(set(variables_of(test)) for test in tests)]
    if not set().union(*links) <= set().union(*uses):
        return None

    def neighbours(number: int) -> list[int]:
        return [other for other, refs in enumerate(links) if (refs & links[number]) - shared]

    groups = components(range(len(sources)), neighbours)
    parts = [[sources[number] for number in group if number < len(sources)] for group in groups]
    gives = [{ref for source in part for ref in source.refs} for part in parts]
    testable = all(any(refs <= given for given in gives) for refs in links)
    return parts if testable else None
