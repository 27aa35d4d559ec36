"""Decides the goals over a set of tuples: counts, sums, least and greatest values, and for-all.

Each first needs the table of its tuples complete. In a recursion that table may turn out to be
*entangled*: it waits for the very call that waits for it. The goal is then taken to hold wherever
it still can, on an atom that is defined later, once the table is complete.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from ..compiler.source import evaluator
from ..errors import UnsafeVariableError, add_context, as_integer
from ..language.describe import describe_expression, describe_node, describe_term
from ..language.expressions import MIRRORED, is_operation
from ..language.tree import Every, Rule, Tally, Values, Weigh
from ..literals import FALSE, TRUE, Literal
from ..terms.core import Term, Terms, blank, is_ground
from ..terms.likeness import exact
from ..terms.numbers import add_up
from ..terms.values import export, load
from .amounts import Amount, Bound, Elements
from .calls import Calls
from .dependencies import recursive_aggregate
from .outcomes import Need, Options, Outcome
from .tables import Aggregate, Atom, Body, Table

_COMPARE = {"==": operator.eq, "!=": operator.ne, "<": operator.lt, "<=": operator.le}
_COMPARE |= {">": operator.gt, ">=": operator.ge}


class Aggregates:
    def __init__(self, calls: Calls) -> None:
        self._calls = calls
        self._totals: dict[Any, list[tuple[Term, Literal]]] = {}
        self._bounds: dict[Any, Literal] = {}
        self._values: dict[Any, dict[Term, Literal]] = {}
        self._evaluators: dict[Weigh, Callable[..., Any]] = {}
        #: How far each for-all has got: the literals of its first solutions.
        self._progress: dict[Any, list[Literal]] = {}
        #: The atoms that wait for an entangled table, with the tuples that they are over.
        self._early: dict[Atom, list[Elements]] = {}

    def forget(self, targets: set[Any]) -> None:
        self._totals = {key: each for key, each in self._totals.items() if key[0] not in targets}
        for cache in (self._bounds, self._progress):
            for key in [key for key in cache if isinstance(key[0], Every)]:
                if key[0].conditions in targets or key[0].goals in targets:
                    del cache[key]

    def _tuples(self, rule: Rule, shared: Terms, test: Tally | Every) -> Table | Need:
        calls, size = self._calls, len(rule.head) - len(shared)
        table = calls.ask(calls.memo(rule), (*shared, *blank(size)), size)
        if table.unbound:
            raise UnsafeVariableError(
                f"A {test.goal_name()} in the {test.where} has a parameter that its goals leave "
                "unbound. Bind each parameter with a relation's call or domaino."
            )
        return table if table.complete or table.entangled else (table, math.inf)

    def tally(self, test: Tally, args: Terms) -> Outcome:
        """A plain value if no tuple is in doubt; else an `Amount`, or `Elements` for an extreme."""
        key = test.target, exact(args[1:])
        if key not in self._totals:
            table = self._tuples(test.target, args[1 : 1 + test.shared], test)
            if isinstance(table, tuple):
                return table
            self._totals[key] = [
                (total, TRUE) for total in self._total(Elements(test, args[1:], table))
            ]
        return Options(self._totals[key])

    def _total(self, elements: Elements) -> Iterator[Term]:
        table, kind = elements.table, elements.tally.kind
        literals = table.found.values()
        certain = table.complete and (
            not any(literals) or all(map(self._calls.is_certain, literals))
        )
        if certain and kind == "count" and not table.memo.traced:
            yield len(literals)
            return
        values = [value for _, value in elements.values()] if certain else []
        whole = kind in ("count", "sum") and all(type(value) is int for value in values)
        if not certain or (table.memo.traced and whole and elements.tally.weighed):
            yield Amount({elements: 1}) if kind in ("count", "sum") else elements
        elif elements.tally.name == "sumo":
            yield sum(weight for _, weight in elements.weights())
        elif values or kind in ("count", "sum"):
            try:
                yield load({"min": min, "max": max}.get(kind, add_up)(values))
            except Exception as error:
                add_context(error, f"Raised by {elements} in the {elements.tally.where}.")
                raise
        else:
            yield from elements.args[elements.tally.shared :]

    def weigh(self, test: Weigh, args: Terms) -> Outcome:
        expression = test.expression
        if test not in self._evaluators:
            parts = expression.operands
            sides = [evaluator(part, blank(len(args))) for part in parts]
            self._evaluators[test] = lambda *terms: [side(*terms) for side in sides]
        try:
            values = self._evaluators[test](*args)
            if is_operation(expression, "within"):
                bound = _within(values[0], values[1], values[2], test.where)
            else:
                bound = _compared(expression.operator, *values)
        except Exception as error:
            add_context(error, f"Raised by {_caption(test, args)} in the {test.where}.")
            raise
        if not isinstance(bound, Bound):
            return TRUE if bound else FALSE
        return self._decide(bound, partial(_caption, test, args))

    def _decide(self, bound: Bound, caption: Callable[[], str]) -> Literal | Options:
        factors = bound.amount.factors
        key = frozenset(factors.items()), bound.low, bound.high
        if key in self._bounds:
            return self._on_side(self._bounds[key], bound)
        growing = [each for each in factors if not each.table.complete]
        if growing and factors[growing[0]] < 0:
            bound = bound.mirrored()
        aggregate = _aggregate(bound, caption)
        elements, traced = aggregate.elements, any(each.table.memo.traced for each in factors)
        if traced:
            is_certain = self._calls.is_certain
            elements = tuple([(TRUE if is_certain(lit) else lit, w) for lit, w in elements])
        (least, most), low, high = _reach(elements), bound.low, bound.high
        if growing:
            rises = all(bound.amount.factors[each] > 0 for each in growing)
            # With an upper bound on one set for all instances, a loop must be found and refused.
            rises &= high is None or any(each.tally.shared for each in growing)
            if rises and not bound.outside and low is not None and most < low:
                return Options([], _watching(growing))
            literal = self._later(
                growing, lambda atom: self._define(atom, _aggregate(bound, caption))
            )
        elif (
            (low is not None and most < low)
            or (high is not None and least > high)
            or (low is not None and high is not None and low > high)
        ):
            literal = FALSE
        elif (low is None or least >= low) and (high is None or most <= high) and not traced:
            literal = TRUE
        else:
            literal = self._define(self._atom(next(iter(factors))), aggregate)
        self._bounds[key] = literal
        return self._on_side(literal, bound)

    def _on_side(self, within: Literal, bound: Bound) -> Literal:
        """What is certainly false is `FALSE` even where traced, so that it gives no answer."""
        literal = within ^ bound.outside
        return FALSE if self._calls.is_certain(literal ^ 1) else literal

    def _atom(self, elements: Elements) -> Atom:
        return self._calls.new_atom(
            elements.table.memo.procedure, elements.args[: elements.tally.shared]
        )

    def _define(self, atom: Atom, aggregate: Aggregate) -> Literal:
        atom.aggregate, atom.closed = aggregate, True
        literals = tuple([literal for literal, _ in aggregate.elements])
        if all(map(self._calls.is_certain, literals)):
            total = sum(weight for _, weight in aggregate.elements)
            if _within(total, aggregate.low, aggregate.high, ""):
                atom.reason = literals
        return atom.literal

    def _later(self, growing: list[Elements], define: Callable[[Atom], object]) -> Literal:
        def finish() -> None:
            for elements in growing:
                self._calls.scheduler.complete(elements.table)
            define(atom)

        atom = self._atom(growing[0])
        self._calls.postponed[atom], self._early[atom] = finish, growing
        return atom.literal

    def values(self, test: Values, args: Terms) -> Outcome:
        """Each value that the total can take; only the one asked for, if that is known."""
        wanted, total = args
        if isinstance(total, Amount) and is_ground([wanted]):
            return self._equals(total, wanted) if hasattr(wanted, "__floor__") else FALSE
        if not isinstance(total, (Amount, Elements)):
            return Options([(total, TRUE)])
        parts = list(total.factors) if isinstance(total, Amount) else [total]
        growing = [each for each in parts if not each.table.complete]
        self._refuse_loop(growing)
        key = (
            (frozenset(total.factors.items()), total.constant)
            if isinstance(total, Amount)
            else total
        )
        if growing or key not in self._values:
            found = self._sums(total) if isinstance(total, Amount) else self._extremes(total)
            if growing:
                return Options(list(found.items()), _watching(growing))
            self._values[key] = {value: lit for value, lit in found.items() if lit != FALSE}
        return Options(list(self._values[key].items()))

    def _equals(self, amount: Amount, value: Any) -> Literal | Options:
        return self._decide(amount.compared("==", value), lambda: f"{amount} == {value!r}")

    def _sums(self, amount: Amount) -> dict[Term, Literal]:
        budget, sums = self._calls.budget, {0}
        procedure = next(iter(amount.factors)).table.memo.procedure
        growing = not all(each.table.complete for each in amount.factors)
        weights = amount.weights()
        for literal, weight in weights:
            budget.tick()
            sums = {each + weight for each in sums} | (sums if literal or growing else set())
            budget.spend(len(sums), procedure)
        outcomes = {
            n + amount.constant: self._equals(amount, n + amount.constant) for n in sorted(sums)
        }
        found = {value: each for value, each in outcomes.items() if isinstance(each, int)}
        if not growing:
            self._calls.integers.append(
                [(found[n], partial(self._at_least, amount, n)) for n in found]
            )
        return found

    def _at_least(self, amount: Amount, value: Any) -> Any:
        return self._decide(amount.compared(">=", value), lambda: f"{amount} >= {value!r}")

    def _extremes(self, elements: Elements) -> dict[Term, Literal]:
        default = elements.args[elements.tally.shared :]
        if elements.table.complete:
            return self._ranked(elements, default)

        def define(value: Term, atom: Atom) -> None:
            literal = self._ranked(elements, default).get(value, FALSE)
            self._define(
                atom,
                Aggregate(
                    ((literal, 1),),
                    1,
                    1,
                    lambda: f"{elements} == {describe_term(value)}",
                    stepped=True,
                ),
            )

        for value in (*(row[0] for row in elements.table.found), *default):
            if (elements, value) not in self._bounds:
                self._bounds[elements, value] = self._later([elements], partial(define, value))
        values = (*(row[0] for row in elements.table.found), *default)
        return {value: self._bounds[elements, value] for value in values}

    def _ranked(self, elements: Elements, default: Terms) -> dict[Term, Literal]:
        """A value is the extreme if it is there and no better one is. Each step is one atom."""
        groups: dict[Term, list[Literal]] = {}
        for row, literal in elements.table.found.items():
            groups.setdefault(row[0], []).append(literal)
        most = elements.tally.kind == "max"
        try:
            ranked = sorted(groups, key=export, reverse=most)
        except Exception as error:
            add_context(error, f"Raised by {elements} in the {elements.tally.where}.")
            raise

        def step(
            literals: Iterable[Literal], low: int, high: int | None, sign: str, value: Term
        ) -> Literal:
            caption = lambda: f"{elements} {sign} {describe_term(value)}"  # noqa: E731
            pairs = tuple([(literal, 1) for literal in literals])
            return self._define(
                self._atom(elements), Aggregate(pairs, low, high, caption, stepped=True)
            )

        found: dict[Term, Literal] = {}
        steps: list[tuple[Literal, Callable[[], Literal]]] = []
        better = FALSE
        for value in ranked:
            literals = [literal for literal in (better, *groups[value]) if literal != FALSE]
            reached = step(literals, 1, None, ">=" if most else "<=", value)
            found[value] = step([reached, better ^ 1], 2, 2, "==", value)
            steps.append((found[value], partial(int, reached)))
            better = reached
            if TRUE in literals:
                default = ()
                break
        for value in default:
            found[value] = step([better ^ 1, found.get(value, FALSE)], 1, 2, "==", value)
            steps.append((found[value], partial(int, TRUE)))
        if not any(value in groups for value in default):
            self._calls.integers.append(steps[::-1])
        return found

    def _refuse_loop(self, growing: list[Elements]) -> None:
        """A value that is one of its own tuples would lead to new ones without end."""
        stack = [literal for each in growing for literal in each.table.found.values()]
        seen = {0}
        while stack:
            number = stack.pop() >> 1
            if number not in seen:
                seen.add(number)
                atom = self._calls.atoms[number]
                over = self._early.get(atom, [])
                if not set(over).isdisjoint(growing):
                    raise recursive_aggregate(atom.procedure)
                stack += [literal for body in atom.bodies for literal in body]
                stack += [literal for each in over for literal in each.table.found.values()]

    def every(self, test: Every, args: Terms) -> Outcome:
        key = test, exact(args)
        if key not in self._bounds:
            table = self._tuples(test.conditions, args, test)
            if isinstance(table, tuple):
                return table
            if table.complete:
                body = self._all_met(test, args, table, self._progress.setdefault(key, []))
                if isinstance(body, tuple):
                    return body
                del self._progress[key]
                met = tuple(filter(None, body))
                if FALSE in body or not (any(body) or table.memo.traced):
                    self._bounds[key] = FALSE if FALSE in body else TRUE
                    return self._bounds[key]
            atom = self._calls.new_atom(table.memo.procedure, args)
            self._calls.captions[atom] = lambda: describe_node(replace(test, args=args), ())
            self._bounds[key] = atom.literal
            if table.complete:
                self._derive(atom, [met])
            else:
                self._calls.postponed[atom] = partial(self._finish_every, atom, test, table)
        return self._bounds[key]

    def _finish_every(self, atom: Atom, test: Every, table: Table) -> None:
        scheduler, done = self._calls.scheduler, list[Literal]()
        scheduler.complete(table)
        while isinstance(body := self._all_met(test, atom.args, table, done), tuple):
            scheduler.decide(body[0])
        self._derive(atom, [] if FALSE in body else [tuple(filter(None, body))])

    def _all_met(
        self, test: Every, args: Terms, conditions: Table, done: list[Literal]
    ) -> list[Literal] | Need:
        """For each solution of the conditions, a literal for "the goals hold, or it does not"."""
        calls = self._calls
        memo = calls.memo(test.goals)
        while len(done) < len(conditions.answers) and FALSE not in done[-1:]:
            row = conditions.answers[len(done)]
            table, condition = calls.ask(memo, args + row, 0), conditions.found[row]
            if not (table.complete or table.proved or table.entangled):
                return table, 0
            met = (
                table.found.get((), FALSE)
                if table.complete or table.proved
                else calls.atom(memo, args + row).literal
            )
            if met != TRUE and not calls.is_certain(condition):
                either = calls.new_atom(memo.procedure, args + row)
                met = self._derive(either, [(condition ^ 1,), *[(met,)] * (met != FALSE)])
            done.append(met)
        return done

    def _derive(self, atom: Atom, bodies: list[Body]) -> Literal:
        atom.bodies, atom.closed = bodies, True
        atom.reason = next((b for b in bodies if all(map(self._calls.is_certain, b))), None)
        return atom.literal


def _within(total: Any, low: Any, high: Any, where: str) -> Bound | bool:
    low, high = (None if side is None else as_integer(side, "bound", where) for side in (low, high))
    if isinstance(total, Amount):
        return Bound(total, low, high)
    return (low is None or low <= total) and (high is None or total <= high)


def _compared(sign: str, left: Any, right: Any) -> Any:
    if isinstance(left, Amount):
        return left.compared(sign, right)
    if isinstance(right, Amount):
        return right.compared(MIRRORED.get(sign, sign), left)
    return _COMPARE[sign](left, right)


def _aggregate(bound: Bound, caption: Callable[[], str]) -> Aggregate:
    factors = bound.amount.factors
    mixed = any(w < 0 for each in factors if each.tally.kind == "sum" for _, w in each.weights())
    return Aggregate(
        bound.amount.weights(),
        bound.low,
        bound.high,
        caption,
        mixed,
        shows_total=list(factors.values()) == [1],
    )


def _reach(elements: Iterable[tuple[Literal, int]]) -> tuple[int, int]:
    least = most = 0
    for literal, weight in elements:
        least += weight if weight < 0 or not literal else 0
        most += weight if weight > 0 or not literal else 0
    return least, most


def _watching(growing: list[Elements]) -> list[tuple[Table, int]]:
    return [(each.table, len(each.table.answers)) for each in growing]


def _caption(test: Weigh, args: Terms) -> str:
    return describe_expression(test.expression, list(map(describe_term, args)))
