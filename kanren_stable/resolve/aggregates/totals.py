"""Decides the goals over a set of tuples: counts, sums, least and greatest values, and for-all.

Each first needs the table of its tuples complete. In a recursion that table may turn out to be
*entangled*: it waits for the very call that waits for it. The goal is then taken to hold wherever
it still can, on an atom that is defined later, once the table is complete.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import Any

from ...common.abandon import Attempt
from ...common.limits import watched
from ...common.literals import FALSE, TRUE, Literal
from ...errors import UnsafeVariableError
from ...ground.atoms import Atom, GroundAggregate, IntegerValue
from ...language.describe import describe_node, describe_term
from ...language.tree import Aggregate, Every, Rule, Target, leaves
from ...program.procedures import Procedure, recursive_aggregate
from ...terms.core import Term, Terms, blank
from ...terms.likeness import exact
from ...terms.numbers import add_up, as_integer, is_integer
from ...terms.values import load
from ..calls import Calls
from ..outcomes import Need, Options, Outcome
from ..tables import Table
from .amounts import Amount, Bound, Elements, NonInteger, Raised, Unknown, reach_of
from .extremes import Extremes


class Aggregates:
    def __init__(self, calls: Calls) -> None:
        self._calls = calls
        #: These two are kept by the rule that gives the tuples.
        self._totals: dict[Target, dict[Any, list[tuple[Term, Literal]]]] = {}
        self._for_alls: dict[Target, dict[Any, Literal]] = {}
        #: How far each for-all has got: the literals of its first solutions.
        self._progress: dict[Any, list[Literal]] = {}
        self._bounds: dict[Any, Literal] = {}
        self._values: dict[Any, list[tuple[Term, Literal]]] = {}
        #: The sums whose only parameter is their weight, for `query/merged_rows.py` to look at.
        self._plain_sums: list[Elements] = []
        #: The atoms that wait for an entangled table, with the tuples that they are over.
        self._early: dict[Atom, list[Elements]] = {}

    def forget(self, procedures: Iterable[Procedure]) -> None:
        """Drop what was worked out by these procedures, or over their answers."""
        self._progress.clear()
        for procedure in procedures:
            self._totals.pop(procedure.target, None)
            for leaf in leaves(procedure.rule.body):
                if isinstance(leaf, Every):
                    self._for_alls.pop(leaf.conditions, None)

    def _tuples(self, rule: Rule, shared: Terms, test: Aggregate | Every) -> Table | Need:
        calls, size = self._calls, len(rule.head) - len(shared)
        table = calls.ask(calls.memo(rule), (*shared, *blank(size)), size)
        if table.unbound:
            raise UnsafeVariableError(
                f"A {test.goal_name()} in the {test.where} has a parameter that its goals leave "
                "unbound. Bind each parameter with a relation's call or domaino."
            )
        return table if table.complete or table.deadlocked else (table, math.inf)

    def total_of(self, test: Aggregate, args: Terms) -> Outcome:
        """A plain value if no tuple is in doubt; else an `Amount`, or `Elements` for an extreme."""
        totals, key = self._totals.setdefault(test.target, {}), exact(args[1:])
        if key not in totals:
            table = self._tuples(test.target, args[1 : 1 + test.shared], test)
            if isinstance(table, tuple):
                return table
            elements = Elements(test, args[1:], table)
            total = self._total(elements)
            totals[key] = [(total, self._for_proofs(elements, total))]
            if test.kind == "sum" and table.size == 1:
                self._plain_sums.append(elements)
        return Options(totals[key])

    def _total(self, elements: Elements) -> Term:
        table, aggregate = elements.table, elements.aggregate
        literals = table.found.values()
        certain = table.complete and (
            not any(literals) or all(map(self._calls.ground.is_certain, literals))
        )
        if aggregate.kind in ("min", "max"):
            return self._extreme(elements, certain=certain)
        if certain and aggregate.kind == "count" and not table.memo.traced:
            return len(literals)
        if not certain:
            return Amount({elements: 1})
        values = [value for _, value in elements.values()]
        if table.memo.traced and aggregate.is_tested and all(is_integer(type(x)) for x in values):
            return Amount({elements: 1})
        with Attempt() as adding:
            if aggregate.name == "sumo":
                values = [as_integer(value, "weight", aggregate.where) for value in values]
            return load(add_up(values))
        elements.error = adding.error
        return elements

    def _for_proofs(self, elements: Elements, total: Term) -> Literal:
        """In an explanation, a total that is the same in every model rests on its tuples."""
        calls = self._calls
        if not calls.dependencies.name_facts or isinstance(total, (Amount, Elements)):
            return TRUE
        atom = calls.ground.new_total(*owner_of(elements), partial(repr, elements), total)
        return calls.ground.define(atom, [tuple(filter(None, elements.table.found.values()))])

    def _extreme(self, elements: Elements, *, certain: bool) -> Term:
        values, default = elements.values(), elements.args[elements.aggregate.shared :]
        with Attempt() as ordering:
            if certain and values:
                best = min if elements.aggregate.kind == "min" else max
                return load(best(value for _, value in values))
            if certain and default:
                return default[0]
        elements.error = ordering.error
        return elements

    def decide(
        self, bound: Bound, caption: Callable[[], str], *, stepped: bool = False
    ) -> Literal | Options:
        """The literal for a bound. One that is `stepped` may not be on a loop."""
        factors = bound.amount.factors
        key = frozenset(factors.items()), bound.low, bound.high, stepped
        if key in self._bounds:
            return self._on_side(self._bounds[key], bound)
        self._calls.budget.tick()
        growing = bound.amount.growing()
        if growing and factors[growing[0]] < 0:
            bound = bound.mirrored()
        aggregate = partial(_aggregate, bound, caption, stepped)
        traced = any(each.table.memo.traced for each in factors)
        least, most = reach_of(self._weights(bound.amount)) if traced else bound.amount.reach()
        low, high = bound.low, bound.high
        if growing:
            rises = all(bound.amount.factors[each] > 0 for each in growing)
            # With an upper bound on one set for all instances, a loop must be found and refused.
            rises &= high is None or any(each.aggregate.shared for each in growing)
            if rises and not (bound.outside or stepped) and low is not None and most < low:
                return Options([], _watching(growing))
            literal = self._later(
                growing, lambda atom: self._calls.ground.define_aggregate(atom, aggregate())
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
            literal = self._calls.ground.define_aggregate(
                self._new_atom(next(iter(factors))), aggregate()
            )
        self._bounds[key] = literal
        return self._on_side(literal, bound)

    def _weights(self, amount: Amount) -> list[tuple[Literal, int]]:
        """With `TRUE` for each tuple that is certain, even if it has an atom for proofs."""
        is_certain = self._calls.ground.is_certain
        return [(TRUE if is_certain(lit) else lit, weight) for lit, weight in amount.weights()]

    def _on_side(self, within: Literal, bound: Bound) -> Literal:
        """What is certainly false is `FALSE` even where traced, so that it gives no answer."""
        literal = within ^ bound.outside
        return FALSE if self._calls.ground.is_certain(literal ^ 1) else literal

    def _new_atom(self, elements: Elements) -> Atom:
        return self._calls.ground.new_atom(*owner_of(elements))

    def take_plain_sums(self) -> list[Elements]:
        taken, self._plain_sums = self._plain_sums, []
        return taken

    def _later(self, growing: list[Elements], define: Callable[[Atom], object]) -> Literal:
        def finish() -> None:
            for elements in growing:
                self._calls.scheduler.complete(elements.table)
            define(atom)

        atom = self._new_atom(growing[0])
        self._calls.ground.postpone(atom, finish)
        self._early[atom] = growing
        return atom.literal

    def values_of(self, unknown: Unknown) -> Options:
        """Each value that it can take. An amount has no constant."""
        if isinstance(unknown, Bound):
            caption = lambda: f"{unknown.amount} within {unknown.low}..{unknown.high}"  # noqa: E731
            within = self.decide(unknown, caption, stepped=True)
            assert isinstance(within, int)
            return Options(
                [pair for pair in ((True, within), (False, within ^ 1)) if pair[1] != FALSE]
            )
        if isinstance(unknown, NonInteger):
            return self._non_integer(unknown.elements)
        parts = list(unknown.factors) if isinstance(unknown, Amount) else [unknown]
        growing = [each for each in parts if not each.table.complete]
        self._refuse_loop(growing)
        key = frozenset(unknown.factors.items()) if isinstance(unknown, Amount) else unknown
        if growing or key not in self._values:
            found = (
                self._sums(unknown).items()
                if isinstance(unknown, Amount)
                else self._extremes(unknown)
            )
            pairs = [(value, literal) for value, literal in found if literal != FALSE]
            if growing:
                return Options(pairs, _watching(growing))
            self._values[key] = pairs
        return Options(self._values[key])

    def _sums(self, amount: Amount) -> dict[Term, Literal]:
        budget, sums = self._calls.budget, {0}
        procedure = next(iter(amount.factors)).table.memo.procedure
        budget.doing = "listing the values of an aggregate in", procedure
        growing = bool(amount.growing())
        for literal, weight in self._weights(amount):
            budget.tick()
            sums = {each + weight for each in sums} | (sums if literal or growing else set())
            budget.spend(len(sums), procedure)
        outcomes = {n: self._compared(amount, "==", n) for n in watched(sorted(sums))}
        found = {value: each for value, each in outcomes.items() if isinstance(each, int)}
        if not growing:
            self._calls.ground.add_integer(
                [
                    IntegerValue(found[n], partial(self._compared, amount, ">=", n))
                    for n in watched(found)
                ]
            )
        return found

    def _compared(self, amount: Amount, sign: str, value: int) -> Any:
        bound = Bound(amount, value, value if sign == "==" else None)
        return self.decide(bound, lambda: f"{amount} {sign} {value!r}")

    def _non_integer(self, elements: Elements) -> Options:
        pairs: list[tuple[Any, Literal]] = []
        for literal, value in elements.non_integers:
            with Attempt() as reading:
                as_integer(value, "weight", elements.aggregate.where)
            assert reading.error is not None
            pairs.append((Raised(reading.error), literal))
        if all(literal for _, literal in pairs):
            none = tuple([literal ^ 1 for _, literal in pairs])
            pairs.append((None, self._calls.ground.define(self._new_atom(elements), [none])))
        return Options(pairs)

    def _extremes(self, elements: Elements) -> Iterable[tuple[Term, Literal]]:
        def extremes() -> list[tuple[Term, Literal]]:
            def define(aggregate: GroundAggregate) -> Literal:
                return self._calls.ground.define_aggregate(self._new_atom(elements), aggregate)

            return Extremes(elements, define, self._calls).values()

        if elements.table.complete:
            return extremes()

        def define_later(value: Term, atom: Atom) -> None:
            literals = tuple([(literal, 1) for each, literal in extremes() if each == value])
            caption = lambda: f"{elements} == {describe_term(value)}"  # noqa: E731
            self._calls.ground.define_aggregate(
                atom, GroundAggregate(literals, 1, None, caption, may_be_recursive=False)
            )

        default = elements.args[elements.aggregate.shared :]
        values = dict.fromkeys([*(row[0] for row in elements.table.found), *default])
        for value in values:
            if (elements, value) not in self._bounds:
                self._bounds[elements, value] = self._later(
                    [elements], partial(define_later, value)
                )
        return [(value, self._bounds[elements, value]) for value in values]

    def _refuse_loop(self, growing: list[Elements]) -> None:
        """A value that is one of its own tuples would lead to new ones without end."""
        stack = [literal for each in growing for literal in each.table.found.values()]
        seen = {0}
        while stack:
            number = stack.pop() >> 1
            if number not in seen:
                seen.add(number)
                atom = self._calls.ground.atoms[number]
                over = self._early.get(atom, [])
                if not set(over).isdisjoint(growing):
                    raise recursive_aggregate(atom.procedure)
                stack += [literal for body in atom.bodies for literal in body]
                stack += [literal for each in over for literal in each.table.found.values()]

    def every(self, test: Every, args: Terms) -> Outcome:
        known, key = self._for_alls.setdefault(test.conditions, {}), (test, exact(args))
        if key not in known:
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
                    known[key] = FALSE if FALSE in body else TRUE
                    return known[key]
            atom = self._calls.ground.new_auxiliary(
                table.memo.procedure, args, lambda: describe_node(replace(test, args=args), ())
            )
            known[key] = atom.literal
            if table.complete:
                self._calls.ground.define(atom, [met])
            else:
                self._calls.ground.postpone(atom, partial(self._finish_every, atom, test, table))
        return known[key]

    def _finish_every(self, atom: Atom, test: Every, table: Table) -> None:
        scheduler, done = self._calls.scheduler, list[Literal]()
        scheduler.complete(table)
        while isinstance(body := self._all_met(test, atom.args, table, done), tuple):
            scheduler.decide(body[0])
        self._calls.ground.define(atom, [] if FALSE in body else [tuple(filter(None, body))])

    def _all_met(
        self, test: Every, args: Terms, conditions: Table, done: list[Literal]
    ) -> list[Literal] | Need:
        """For each solution of the conditions, a literal for "the goals hold, or it does not"."""
        calls = self._calls
        memo = calls.memo(test.goals)
        while len(done) < len(conditions.answers) and FALSE not in done[-1:]:
            row = conditions.answers[len(done)]
            table, condition = calls.ask(memo, args + row, 0), conditions.found[row]
            if not (table.complete or table.proved or table.deadlocked):
                return table, 0
            met = (
                table.found.get((), FALSE)
                if table.complete or table.proved
                else calls.atom(memo, args + row).literal
            )
            if met != TRUE and not calls.ground.is_certain(condition):
                either = calls.ground.new_atom(memo.procedure, args + row)
                met = self._calls.ground.define(
                    either, [(condition ^ 1,), *[(met,)] * (met != FALSE)]
                )
            done.append(met)
        return done


def _aggregate(bound: Bound, caption: Callable[[], str], stepped: bool) -> GroundAggregate:
    factors = bound.amount.factors
    mixed = any(each.aggregate.kind == "sum" and each.has_negative_weight() for each in factors)
    return GroundAggregate(
        bound.amount.weights(),
        bound.low,
        bound.high,
        caption,
        not (mixed or stepped),
        factors,
    )


def owner_of(elements: Elements) -> tuple[Procedure, Terms]:
    """The procedure and the arguments for an auxiliary atom that is about these elements."""
    return elements.table.memo.procedure, elements.args[: elements.aggregate.shared]


def _watching(growing: list[Elements]) -> list[tuple[Table, int]]:
    return [(each.table, len(each.table.answers)) for each in growing]
