"""Goals that wait for their arguments: `noto`, `neq`, `verifyo`, `computeo` and aggregates."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from ...common.abandon import Attempt
from ...common.literals import FALSE, TRUE, Literal
from ...errors import UnsafeVariableError
from ...ground.atoms import Body
from ...language.tree import (
    HIDDEN,
    Absent,
    Aggregate,
    AggregateTest,
    AggregateValues,
    Awaited,
    Compute,
    Cutoff,
    Differ,
    DistinctAnswers,
    Each,
    Either,
    Every,
    Failing,
    Member,
    Node,
    Not,
    Producer,
    Raises,
    Rule,
    Test,
    Verify,
    inputs_of,
    is_negation,
)
from ...program.procedures import Component, Procedure, recursive_aggregate
from ...rows.indexed import Residual
from ...terms.bridge import Bridge
from ...terms.core import (
    Env,
    Ref,
    Terms,
    blank,
    fill,
    is_ground,
    resolve_all,
    to_pattern,
    unify,
    variables,
)
from ...terms.likeness import exact
from ...terms.values import members_of, tuple_term
from ..aggregates.totals import Aggregates
from ..calls import Calls
from ..outcomes import Need, Options, Outcome
from ..tables import Table, Waits
from .evaluation import Evaluator
from .residuals import Alternatives, Choose, Emit, Stored, Throw

#: How much work may go into showing that a negation does not depend on its unbound variables.
TRIAL_ALLOWANCE = 300


def _needed_bindings(args: Terms, env: Env) -> tuple[list[Ref], Env] | None:
    """The variables that unifying the two halves of `args` would bind, and the result."""
    trial = env.copy()
    bound: list[Ref] = []
    pairs = zip(args[: len(args) // 2], args[len(args) // 2 :])
    return (
        (bound, trial) if all(unify(left, right, trial, bound) for left, right in pairs) else None
    )


@dataclass
class Fork:
    """The waiting goal at `position` has these options."""

    position: int
    options: Options

    def branches(self, env: Env, waits: Waits) -> Iterator[tuple[Env, Literal, Waits]]:
        rest = waits[: self.position] + waits[self.position + 1 :]
        test, args = waits[self.position]
        for value, literal in self.options.pairs:
            inner = env.copy()
            if not isinstance(test, Producer) or unify(args[0], value, inner):
                yield inner, literal, rest


class WaitingGoals:
    """Decides waiting goals. `caller` is the component whose body is running, if any is."""

    def __init__(self, calls: Calls, aggregates: Aggregates) -> None:
        self._calls = calls
        self.aggregates = aggregates
        self.evaluator = evaluator = Evaluator(calls, aggregates)
        self._emitted: dict[tuple[Any, Terms], Literal] = {}
        self._deciders: dict[Component | None, dict[Node, Callable[[Terms], Outcome]]] = {}
        self._tried: set[Table] = set()
        #: Those that may come to something before their arguments are ground.
        self._attempts: dict[type, Callable[[Any, Terms, Env, Component | None], Outcome]] = {
            Differ: self._differ,
            Stored: self._stored,
            Alternatives: self._alternatives,
        }
        self._decisions: dict[type, Callable[[Any, Terms], Outcome]] = {
            Verify: evaluator.verify,
            Compute: evaluator.compute,
            Each: evaluator.each,
            Raises: evaluator.raises,
            Cutoff: lambda test, args: None,
            Awaited: lambda test, args: TRUE,
            Member: lambda test, args: Options([(item, TRUE) for item in members_of(args[1])]),
            Absent: self._absent,
            Aggregate: aggregates.total_of,
            AggregateTest: evaluator.test_aggregates,
            AggregateValues: self._relaxed_values if calls.relaxed else evaluator.values,
            Every: aggregates.every,
            DistinctAnswers: self._outcomes,
            Choose: lambda test, args: calls.atom(test.memo, args).literal,
            Emit: self._emit,
            Throw: lambda test, args: FALSE,
        }

    def decider(self, test: Node, caller: Component | None) -> Callable[[Terms], Outcome]:
        """A function of the goal's arguments, once those that it waits for are ground."""
        deciders = self._deciders.setdefault(caller, {})
        if test not in deciders:
            deciders[test] = (
                self._negator(test, caller)
                if isinstance(test, Not)
                else partial(self._decisions[type(test)], test)
            )
        return deciders[test]

    def forget(self, procedures: list[Procedure]) -> None:
        """Drop what was made for the goals of a query, and for these procedures of its own."""
        for caller in (None, *(each.component for each in procedures)):
            self.evaluator.forget(self._deciders.pop(caller, ()))
        self.aggregates.forget(procedures)
        self._tried.clear()

    def is_harmless(self, test: Node, caller: Component) -> bool:
        """Whether deciding it resolves nothing and runs no user's code."""
        if not isinstance(test, Not):
            return isinstance(test, Absent)
        memo = self._calls.memo(test.target)
        return (
            bool(memo.listed) and not (memo.traced or memo.procedure.component.type_sensitive)
        ) or caller in memo.procedure.component.touches

    def attempt(self, test: Test, args: Terms, env: Env, caller: Component | None) -> Outcome:
        """A producer with just one value to give binds it here, and then has a literal."""
        if self._calls.relaxed and is_negation(test):
            return TRUE
        if not is_ground(args):
            args = resolve_all(args, env)
        if type(test) in self._attempts:
            return self._attempts[type(test)](test, args, env, caller)
        if isinstance(test, Not) and test.at_once:
            args = to_pattern(args, env)[0]
        elif not is_ground(inputs_of(test, args)):
            return None
        outcome = self.decider(test, caller)(args)
        if not isinstance(outcome, Options) or outcome.watched:
            return outcome
        pairs = outcome.pairs
        if is_ground(args[:1]):
            pairs = [pair for pair in pairs if pair[0] == args[0]]
        if not isinstance(pairs, list) or len(pairs) > 1:
            return outcome
        for value, literal in pairs:
            if caller and caller.endless:
                self._calls.charge_for_growth(value, test.where)
            return literal if unify(args[0], value, env) else FALSE
        return FALSE

    def settle(
        self,
        env: Env,
        body: Body,
        waits: Waits,
        caller: Component | None,
        *,
        forks: bool = True,
        hold: Callable[[int, Waits, Body], bool] | None = None,
    ) -> tuple[Body, Waits, Need | Fork | None] | None:
        """Decide the goals that can be, in order. None if one fails.

        It stops at one that needs a table; and with `forks`, at one that has several options.
        Once an expression has raised, `hold` may keep the goal at some position waiting.
        """
        position = 0
        while position < len(waits):
            test, args = waits[position]
            if type(test) is Cutoff and not position:
                return body, (), None
            before = env.copy() if hold else env
            outcome = self.attempt(test, args, env, caller)
            if isinstance(outcome, Options) and outcome.watched and not forks:
                raise recursive_aggregate(f"the {test.where}")
            is_decided = not isinstance(outcome, tuple | None)
            if hold and is_decided and self._calls.failures.places and hold(position, waits, body):
                outcome, env[:] = None, before
            if outcome is None or (isinstance(outcome, Options) and not forks):
                position += 1
            elif isinstance(outcome, tuple):
                return body, waits, outcome
            elif isinstance(outcome, Options):
                return body, waits, Fork(position, outcome)
            elif outcome == FALSE:
                return None
            else:
                body += (outcome,) if outcome else ()
                waits = waits[:position] + waits[position + 1 :]
                if isinstance(test, Producer):
                    position = 0
        return body, waits, None

    def _differ(self, test: Differ, args: Terms, env: Env, caller: Component | None) -> Outcome:
        if is_ground(args) and test.as_operator and len(args) == 2:
            return self.evaluator.verify(test.as_expression, args)
        if is_ground(args):
            return FALSE if args[: len(args) // 2] == args[len(args) // 2 :] else TRUE
        needed = _needed_bindings(args, env)
        if needed is None:
            return TRUE
        return None if needed[0] else FALSE

    def _absent(self, test: Absent, args: Terms) -> Outcome:
        rows = self._calls.dependencies.rows(test.source, len(args))
        return FALSE if list(rows.answers(args, 0)) else TRUE

    def _outcomes(self, test: DistinctAnswers, args: Terms) -> Outcome:
        size = len(test.target.head) - len(args) + 1
        table = self._calls.ask(self._calls.memo(test.target), (*args[1:], *blank(size)), size)
        if not table.complete:
            return table, math.inf
        return Options([(tuple_term(row), literal) for row, literal in table.found.items()])

    def _relaxed_values(self, test: AggregateValues, args: Terms) -> Outcome:
        if is_ground(args[:1]):
            return Options([(args[0], TRUE)])
        return Options([(value, TRUE) for value, _ in self.evaluator.values(test, args).pairs])

    def _negator(self, test: Not, caller: Component | None) -> Callable[[Terms], Outcome]:
        calls = self._calls
        memo = calls.memo(test.target)
        may_share = calls.subsumption.may_share
        general = tuple(blank(len(test.args)))

        def on_a_loop(args: Terms) -> Outcome:
            """There is no outcome to wait for: the search decides."""
            table = memo.tables.get(exact(args))
            whole = memo.bottom_up or memo.tables.get(general)
            if (table and table.proved) or (
                whole and whole.found.get(args) == TRUE and may_share(memo, args)
            ):
                return FALSE
            return calls.atom(memo, args).literal ^ 1

        def below(args: Terms) -> Outcome:
            if memo.listed and not (memo.traced or test.at_once) and may_share(memo, args):
                return memo.listed.found.get(args, FALSE) ^ 1
            table = calls.ask(memo, args, len(variables(args)) if test.at_once else 0)
            if table.proved:
                return FALSE
            if not table.complete:
                return table, 0
            if not table.answers and not memo.traced:
                return TRUE
            atom = calls.atom(memo, args)
            calls.ground.close(atom)
            return atom.literal ^ 1

        def unless_false(args: Terms) -> Outcome:
            outcome = below(args)
            return TRUE if isinstance(outcome, int) and outcome != FALSE else outcome

        if test.is_relaxed:
            return unless_false
        return on_a_loop if caller in memo.procedure.component.touches else below

    def _emit(self, test: Emit, args: Terms) -> Outcome:
        if (test.procedure, args) not in self._emitted:
            ground = self._calls.ground
            atom = ground.new_atom(test.procedure, args)
            self._emitted[test.procedure, args] = ground.define(atom, [()])
        return self._emitted[test.procedure, args]

    def _stored(self, test: Stored, args: Terms, env: Env, caller: Component | None) -> Outcome:
        values = map(Bridge({}).exporter(env), args)
        if not test.store.copy().post_unify_check(dict(zip(test.variables, values))):
            return FALSE
        return TRUE if is_ground(args) else None

    def _alternatives(
        self, test: Alternatives, args: Terms, env: Env, caller: Component | None
    ) -> Outcome:
        bodies: dict[Body, None] = {}
        waiting = False
        for option in test.options:
            settled = self.settle(
                env, (), tuple([(each, fill(own, args)) for each, own in option]), caller
            )
            if settled is None:
                continue
            body, waits, need = settled
            if need is not None or not (body or waits):
                return need if isinstance(need, tuple) else TRUE
            bodies[body] = None
            waiting |= bool(waits)
        if waiting or not bodies:
            return None if waiting else FALSE
        procedure = self._calls.dependencies.procedure(Rule(test.where, (), (), Either(())))
        return self._calls.ground.define(self._calls.ground.new_atom(procedure, ()), list(bodies))

    def foresee(
        self, test: Test, args: Terms, env: Env, caller: Component | None, *, last: bool
    ) -> Literal | None:
        """The outcome of a waiting negation, if no value of its variables could change it.

        A user's own goal may treat an unbound variable as a value, so it is tried only `last`,
        when no more bindings will come.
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
                calls.scheduler.complete(table, allowance=TRIAL_ALLOWANCE)
        if not last and any(
            calls.dependencies.reaches(test.target, p) for p in calls.failures.places
        ):
            return None  # It may lack an answer only because an expression has raised.
        always = table.found.get(Residual(tuple(blank(len(slots))), len(slots)))
        if always is not None and calls.ground.is_certain(always):
            return FALSE
        return TRUE if table.complete and not table.answers else None

    def escaping(self, waits: Waits, head: Terms, env: Env, caller: Procedure) -> Waits | None:
        """The goals that move to the caller when a body ends, or None if one turns out false."""
        resolved = [(test, _simplest(test, args, env)) for test, args in waits]
        bindable = set(variables(resolve_all(head, env)))
        for _ in resolved:
            for test, args in resolved:
                if isinstance(test, Producer) and bindable.issuperset(variables(args[1:])):
                    bindable.update(variables(args[:1]))
        kept = []
        for test, args in resolved:
            needed = variables(inputs_of(test, args))
            stuck = [ref for ref in needed if ref not in bindable]
            if not stuck or (isinstance(test, Stored) and len(stuck) < len(needed)):
                kept.append((test, args))
            elif not (test.optional or isinstance(caller.target, Failing)):
                outcome = self.foresee(test, args, env, caller.component, last=True)
                if outcome is None:
                    raise _unsafe(test, stuck, caller)
                if outcome == FALSE:
                    return None
        return tuple(dict.fromkeys(kept))


def _simplest(test: Test, args: Terms, env: Env) -> Terms:
    """The arguments now; of a disequality, only the parts on which it still depends."""
    needed = _needed_bindings(args, env) if isinstance(test, Differ) else None
    if needed is None:
        return resolve_all(args, env)
    bound, trial = needed
    return (*bound, *resolve_all([trial[ref.slot] for ref in bound], env))


def _unsafe(test: Test, stuck: Sequence[Ref], caller: Procedure) -> UnsafeVariableError:
    names = caller.rule.names
    name = next(
        (
            names[ref.slot]
            for ref in stuck
            if ref.slot < len(names) and names[ref.slot] is not HIDDEN
        ),
        "a variable",
    )
    goal = test.goal_name()
    origin = "" if test.where == caller.rule.where else f" in the {test.where}"
    advice = ' To say "there is none", write noto(fresh(lambda y: ...)).' if goal == "noto" else ""
    return UnsafeVariableError(
        f"Nothing binds {name} in {caller}, and {goal}{origin} needs its value. "
        f"Bind it with a positive goal, such as a relation's call or domaino.{advice}"
    )
