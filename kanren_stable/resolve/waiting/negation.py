"""Decides `noto`.

A negation that is on no loop waits for its call to end, so a stratified program needs no search.
One on a loop cannot wait for that, and gives the negated literal of an atom for the search.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping

from ...common.abandon import Attempt
from ...common.literals import FALSE, TRUE, Literal
from ...language.trees.tree import Absent, Node, Not, Target, Test
from ...program.procedures import Component
from ...rows.answers import Residual
from ...terms.core import Env, Terms, blank, to_pattern, variables
from ...terms.likeness import exact
from ..calls import Calls
from ..outcomes import CERTAIN_ANSWER, Outcome
from ..tables import Memo, Table

#: How much work may go into showing that a negation does not depend on its unbound variables.
FORESIGHT_ALLOWANCE = 300


class Negations:
    """`caller` is always the component whose body is running, or None for a branch of the query."""

    def __init__(self, calls: Calls) -> None:
        self._calls = calls
        #: The tables on which `foresee` has spent its allowance in this query.
        self._tried: set[Table] = set()

    def forget_tried(self) -> None:
        self._tried.clear()

    def decider(self, test: Not, caller: Component | None) -> Callable[[Terms], Outcome]:
        """A function of the negation's arguments. It runs for each instance, so it is a closure."""
        memo = self._calls.memo(test.target)
        if test.ignores_literals:
            return _unless_false(self._stratified(test, memo))
        if caller in memo.procedure.component.touches:
            return self._on_a_loop(test, memo)
        return self._stratified(test, memo)

    def _stratified(self, test: Not, memo: Memo) -> Callable[[Terms], Outcome]:
        calls = self._calls
        may_share = calls.subsumption.may_share

        def decide(args: Terms) -> Outcome:
            if memo.listed and not (memo.traced or test.at_once) and may_share(memo, args):
                return memo.listed.found.get(args, FALSE) ^ 1
            table = calls.ask(memo, args, len(variables(args)) if test.at_once else 0)
            if table.proved:
                return FALSE
            if not table.complete:
                return table, CERTAIN_ANSWER
            if not table.answers and not memo.traced:
                return TRUE
            atom = calls.atom(memo, args)
            calls.ground.close(atom)
            return atom.literal ^ 1

        return decide

    def _on_a_loop(self, test: Not, memo: Memo) -> Callable[[Terms], Outcome]:
        calls = self._calls
        may_share = calls.subsumption.may_share
        most_general = tuple(blank(len(test.args)))

        def decide(args: Terms) -> Outcome:
            # Nothing is resolved here, but a call that was made anyway may have proved the atom.
            key = exact(args)
            table = memo.tables.get(key)
            if table and table.proved:
                return FALSE
            whole = memo.bottom_up or memo.tables.get(most_general)
            if whole and whole.found.get(args) == TRUE and may_share(memo, args):
                return FALSE
            literal = calls.atom(memo, args).literal ^ 1
            if key is args and not memo.has_twin_calls:
                memo.negated[args] = literal
            return literal

        return decide

    def known_outcomes(self, test: Node, caller: Component) -> Mapping[Terms, Literal] | None:
        """For a negation on a loop: where to look before its decider is called."""
        if not isinstance(test, Not) or test.ignores_literals:
            return None
        memo = self._calls.memo(test.target)
        return memo.negated if caller in memo.procedure.component.touches else None

    def absent(self, test: Absent, args: Terms) -> Outcome:
        """The negation of a look-up in some facts."""
        rows = self._calls.dependencies.rows(test.source, len(args))
        return FALSE if list(rows.answers(args, 0)) else TRUE

    def is_harmless(self, test: Node, caller: Component) -> bool:
        """Whether a goal is a negation that resolves nothing, and runs none of the user's code."""
        if not isinstance(test, Not):
            return isinstance(test, Absent)
        memo = self._calls.memo(test.target)
        component = memo.procedure.component
        is_look_up = memo.listed is not None and not (memo.traced or component.type_sensitive)
        return is_look_up or caller in component.touches

    def foresee(
        self, test: Test, args: Terms, env: Env, caller: Component | None, *, last: bool
    ) -> Literal | None:
        """The outcome of a waiting negation, if no value of its variables could change it.

        `noto(p(x))` holds for any `x` if `p` has no answer, and fails if `p(x)` holds with `x`
        unbound. A user's own goal may treat an unbound variable as a value, so such a goal is
        tried only `last`, when no more bindings will come.
        """
        if not isinstance(test, (Not, Absent)):
            return None
        calls = self._calls
        memo = calls.memo(test.target)
        component = memo.procedure.component
        if caller in component.touches or (component.mode_sensitive and not last):
            return None
        pattern, slots = to_pattern(args, env)
        table = calls.table(memo, pattern, len(slots))
        if table not in self._tried:
            self._tried.add(table)
            with Attempt():
                calls.scheduler.complete(table, allowance=FORESIGHT_ALLOWANCE)
        if not last and self._reaches_a_failure(test.target):
            return None  # The call may lack an answer only because an expression has raised.
        return self._for_any_values(table, len(slots))

    def _reaches_a_failure(self, target: Target) -> bool:
        calls = self._calls
        return any(calls.dependencies.reaches(target, place) for place in calls.failures.places)

    def _for_any_values(self, table: Table, size: int) -> Literal | None:
        """The negation of a call with `size` variables, if it is the same for all their values."""
        all_unbound = table.found.get(Residual(tuple(blank(size)), size))
        if all_unbound is not None and self._calls.ground.is_certain(all_unbound):
            return FALSE
        return TRUE if table.complete and not table.answers else None


def _unless_false(decide: Callable[[Terms], Outcome]) -> Callable[[Terms], Outcome]:
    """With `ignores_literals`, a negation is taken to hold unless it fails in every model."""

    def unconditional(args: Terms) -> Outcome:
        outcome = decide(args)
        return TRUE if isinstance(outcome, Literal) and outcome != FALSE else outcome

    return unconditional
