"""Reads values into terms, and expressions into the goals that work them out.

An expression that is used as a term gets a *hidden* slot, and a goal that fills it. An aggregate
becomes a `Tally`. Whatever is linear in tallies is worked out on them as they are, and only a
goal that needs a plain value takes them through `Values`.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from unification import Var

from ..host.variables import prefix_of
from ..terms.core import REFS, Ref, Term, Terms, fill, is_ground
from ..terms.values import ATOMS, WRAPPED, load, strings_in
from . import symbols
from .expressions import (
    COMPARISONS,
    COMPOUND,
    NEGATED,
    Expression,
    Given,
    Operation,
    compares_terms,
    fold,
    is_operation,
    is_term,
    negation,
    operands_of,
    rewrite,
    variables_of,
)
from .forms import Fold
from .misuse import check_patterns
from .tree import HIDDEN, Compute, Differ, Node, Tally, Unify, Values, Verify, Weigh, all_of, any_of


def over_arguments(expression: Expression) -> tuple[Terms, Expression]:
    """The variables of `expression`, and the same expression with those numbered from 0."""
    refs = variables_of(expression)
    numbers = {ref.slot: REFS[number] for number, ref in enumerate(refs)}
    return tuple(refs), rewrite(expression, lambda term: fill([term], numbers)[0])


def _below(value: Any) -> Any:
    return getattr(symbols.meaning_of(value), "operands", ())


def has_aggregate(value: Any) -> bool:
    def combine(part: Any, below: list[bool]) -> bool:
        return any(below) or isinstance(symbols.meaning_of(part), Fold)

    return fold(value, combine, _below)


class TermReader:
    """Gives a slot to each variable that it meets.

    `scope` holds the variables that are visible now. Those of a `fresh` leave it afterwards, so
    what remains at the end is what the goals share with their surroundings.
    """

    def __init__(self, where: str) -> None:
        self.where = where
        self.scope: dict[Var, Ref] = {}
        self.names: list[str] = []
        self.watch = symbols.current_watch()
        #: The goals that must come before the one that is being read.
        self.before: list[Node] = []
        self._tallies: dict[Ref, Tally] = {}
        #: Each use of an aggregate has a slot of its own. This tells which it is a use of.
        self._uses: dict[Ref, int] = {}

    def tally(self, aggregate: Fold, default: Terms, *, weighed: bool = False) -> Tally:
        raise NotImplementedError

    def hidden(self) -> Ref:
        self.names.append(HIDDEN)
        return REFS[len(self.names) - 1]

    def _ref(self, variable: Var) -> Ref:
        if symbols.meaning_of(variable) is not None:
            return self.slot_for(variable)
        if variable not in self.scope:
            self.scope[variable] = REFS[len(self.names)]
            self.names.append(prefix_of(variable) or str(variable))
        return self.scope[variable]

    def slot_for(self, symbol: Var) -> Ref:
        ref = self.hidden()
        equation = self._equation(ref, self.expression(symbol))
        self.before.append(equation)
        return ref

    def term(self, value: Any) -> Term:
        term = load(value, self._ref)
        if type(term) is not Ref and type(value) not in ATOMS:
            check_patterns(value, self.where)
        if self.watch is not None and self.watch.texts:
            for text in strings_in(term):
                self.watch.check_text(text)
        return term

    def terms(self, values: Iterable[Any]) -> Terms:
        return tuple([self.term(value) for value in values])

    def pair(self, left: Any, right: Any) -> tuple[Term, Term]:
        return self.term(left), self.term(right)

    def expression(self, value: Any) -> Expression:
        """Each aggregate in it is a slot, whose `Tally` is yet to be placed."""

        def combine(part: Any, operands: list[Expression]) -> Expression:
            meaning = symbols.meaning_of(part)
            if meaning is None:
                return self.term(part)
            if isinstance(meaning, Fold):
                tally = self.tally(meaning, tuple(map(self._as_term, operands)))
                self._tallies[tally.args[0]], self._uses[tally.args[0]] = tally, id(part)
                return tally.args[0]
            if not is_operation(meaning, "==", "!="):
                operands = list(map(_as_given, operands, meaning.operands))
            return replace(meaning, operands=tuple(operands))

        return fold(value, combine, _below)

    def _as_term(self, expression: Expression) -> Term:
        if is_term(expression) and not self._has_tallies(expression):
            return expression
        ref = self.hidden()
        equation = self._equation(ref, expression)
        self.before.append(equation)
        return ref

    def _has_tallies(self, expression: Expression) -> bool:
        return bool(self._tallies) and not self._tallies.keys().isdisjoint(variables_of(expression))

    def _place_tallies(self, expression: Expression, *, weighed: bool = False) -> None:
        refs = [ref for ref in variables_of(expression) if ref in self._tallies]
        self.before += [replace(self._tallies.pop(ref), weighed=weighed) for ref in refs]

    def _linear_parts(self, expression: Expression) -> tuple[Expression, bool]:
        """Take tallies through `Values` where they are used in other than a linear way.

        Returns what is left, and whether that is still linear in some tallies.
        """

        listed: dict[int, Ref] = {}

        def values(part: Expression) -> Expression:
            """An aggregate that is used twice, as in `max(n - 5, 4 - n)`, lists its values once."""
            refs = [ref for ref in variables_of(part) if ref in self._tallies]
            if len(refs) > 1:
                return self._values(part)
            use = self._uses[refs[0]]
            if use not in listed:
                listed[use] = self._values(refs[0])
            self._tallies.pop(refs[0], None)
            return rewrite(part, lambda term: listed[use] if term is refs[0] else term)

        def combine(part: Expression, results: list[tuple[Expression, bool]]) -> tuple[Any, bool]:
            if not isinstance(part, COMPOUND):
                tally = self._tallies.get(part) if type(part) is Ref else None
                extreme = tally is not None and tally.kind in ("min", "max")
                return (values(part), False) if extreme else (part, tally is not None)
            linear = [flag for _, flag in results]
            scaled = is_operation(part, "*") and sum(linear) == 1
            scaled &= all(flag or type(e) is int or variables_of(e) for e, flag in results)
            if any(linear) and (scaled or is_operation(part, "+", "-", "neg", "pos")):
                return replace(part, operands=tuple([each for each, _ in results])), True
            plain = [values(each) if flag else each for each, flag in results]
            return replace(part, operands=tuple(plain)), False

        return fold(expression, combine) if self._has_tallies(expression) else (expression, False)

    def _total(self, expression: Expression) -> Ref:
        self._place_tallies(expression)
        if type(expression) is Ref:
            return expression
        ref = self.hidden()
        self.before.append(self._compute(ref, expression))
        return ref

    def _values(self, expression: Expression) -> Ref:
        total, ref = self._total(expression), self.hidden()
        self.before.append(Values((ref, total), self.where))
        return ref

    def plain(self, expression: Expression) -> Expression:
        """The same expression, on values only."""
        expression, linear = self._linear_parts(expression)
        return self._values(expression) if linear else expression

    def cost(self, value: Any) -> Ref:
        """A slot for a weight. That may stay linear in tallies, and so list no values."""
        return self._total(self._linear_parts(self.expression(value))[0])

    def _compute(self, out: Term, expression: Expression) -> Node:
        if is_term(expression):
            return Unify((out, expression))
        refs, own = over_arguments(expression)
        return Compute((out, *refs), self.where, own)

    def _equation(self, out: Term, expression: Expression) -> Node:
        if type(expression) is Ref and expression in self._tallies:
            return Values((out, self._total(expression)), self.where)
        expression, linear = self._linear_parts(expression)
        if linear:
            return Values((out, self._total(expression)), self.where)
        return self._compute(out, expression)

    def condition(self, expression: Expression) -> Node:
        """The goal that holds where `expression` is true."""
        nodes = []
        for part in operands_of("and", expression):
            outer, self.before = self.before, []
            node = self._conjunct(part)
            nodes += [*self.before, node]
            self.before = outer
        return all_of(nodes)

    def _conjunct(self, test: Expression) -> Node:
        if is_operation(test, "not") and self._has_tallies(test):
            inner = test.operands[0]
            flips = is_operation(inner, *NEGATED)
            test = Operation(NEGATED[inner.operator], inner.operands) if flips else negation(inner)
        tallies = [self._tallies.get(ref) for ref in variables_of(test)] if self._tallies else []
        kinds = {tally.kind for tally in tallies if tally}
        if is_operation(test, "or") and kinds and kinds <= {"count", "sum"}:
            return any_of(map(self.condition, operands_of("or", test)))
        if is_operation(test, "=="):
            for out, other in (test.operands, test.operands[::-1]):
                binds = is_term(out) and not self._has_tallies(out)
                if binds and not (is_ground([out]) and kinds & {"count", "sum"}):
                    return self._equation(out, other)
        if kinds and is_operation(test, *COMPARISONS):
            sides = list(map(self._linear_parts, test.operands))
            test = replace(test, operands=tuple([side for side, _ in sides]))
            if any(linear for _, linear in sides):
                self._place_tallies(test, weighed=True)
                refs, own = over_arguments(test)
                return Weigh(refs, self.where, own)
        test = self.plain(test)
        if compares_terms(test, "!="):
            return Differ(test.operands, self.where, name="a comparison")
        refs, own = over_arguments(test)
        return Verify(refs, self.where, own)


def _as_given(operand: Expression, value: Any) -> Expression:
    constant = is_term(operand) and type(operand) in WRAPPED and is_ground([operand])
    return Given(value) if constant else operand
