"""Goals that wait for their arguments: `noto`, `neq`, `verifyo`, `computeo` and aggregates."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

from ..compiler.source import evaluator
from ..errors import (
    UnsafeVariableError,
    add_context,
    as_integer,
    must_surface,
)
from ..language.describe import describe_expression, describe_term
from ..language.tree import Absent, Compute, Differ, Either, Not, Rule, Sum, Test, Verify
from ..literals import FALSE, TRUE, Literal
from ..terms.bridge import Bridge
from ..terms.core import (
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
from ..terms.likeness import exact
from ..terms.rows import Residual
from ..terms.values import export, load
from .calls import Calls
from .dependencies import Component, Procedure
from .residuals import Alternatives, Choose, Emit, Stored
from .tables import Aggregate, Body, Table, Waits

#: A table that must first be resolved, and how far, as `Agenda.wanted` has it.
Need: TypeAlias = tuple[Table, float]
#: The literal on which a test holds, or None while it waits.
Outcome: TypeAlias = Literal | Need | None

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


class Tests:
    """Decides waiting goals. `caller` is the component whose body is running, if any is."""

    def __init__(self, calls: Calls) -> None:
        self._calls = calls
        self._aggregates: dict[tuple[Any, Terms], Literal] = {}
        self._evaluators: dict[Test, Callable[..., Any]] = {}
        self._tried: set[Table] = set()
        self._attempts: dict[type, Callable[[Any, Terms, Env, Component | None], Outcome]] = {
            Differ: self._differ,
            Verify: self._verify,
            Compute: self._compute,
            Not: self._not,
            Absent: self._absent,
            Sum: self._sum,
            Choose: self._choose,
            Emit: self._emit,
            Stored: self._stored,
            Alternatives: self._alternatives,
        }

    def attempt(self, test: Test, args: Terms, env: Env, caller: Component | None) -> Outcome:
        if self._calls.relaxed and _is_negation(test):
            return TRUE
        if not is_ground(args):
            args = resolve_all(args, env)
        return self._attempts[type(test)](test, args, env, caller)

    def settle(
        self, env: Env, body: Body, waits: Waits, caller: Component | None
    ) -> tuple[Body, Waits, Need | None] | None:
        """Decide the goals that can be, in order. None if one fails."""
        position = 0
        while position < len(waits):
            test, args = waits[position]
            outcome = self.attempt(test, args, env, caller)
            if outcome is None:
                position += 1
            elif isinstance(outcome, tuple):
                return body, waits, outcome
            elif outcome == FALSE:
                return None
            else:
                body += (outcome,) if outcome else ()
                waits = waits[:position] + waits[position + 1 :]
                if isinstance(test, Compute):
                    position = 0
        return body, waits, None

    def _differ(self, test: Differ, args: Terms, env: Env, caller: Component | None) -> Outcome:
        if is_ground(args):
            return FALSE if args[: len(args) // 2] == args[len(args) // 2 :] else TRUE
        needed = _needed_bindings(args, env)
        if needed is None:
            return TRUE
        return None if needed[0] else FALSE

    def _evaluate(self, test: Verify | Compute, terms: Terms) -> Any:
        if test not in self._evaluators:
            self._evaluators[test] = evaluator(test.expression, blank(len(terms)))
        self._calls.budget.tick()
        try:
            result = self._evaluators[test](*terms)
            return bool(result) if isinstance(test, Verify) else load(result)
        except Exception as error:
            text = describe_expression(test.expression, list(map(describe_term, terms)))
            add_context(error, f"Raised by {text} in the {test.where}.")
            raise

    def _verify(self, test: Verify, args: Terms, env: Env, caller: Component | None) -> Outcome:
        if not is_ground(args):
            return None
        return TRUE if self._evaluate(test, args) == test.expected else FALSE

    def _compute(self, test: Compute, args: Terms, env: Env, caller: Component | None) -> Outcome:
        if not is_ground(args[1:]):
            return None
        result = self._evaluate(test, args[1:])
        if caller and caller.endless:
            self._calls.charge_for_growth(result, test.where)
        return TRUE if unify(args[0], result, env) else FALSE

    def _absent(self, test: Absent, args: Terms, env: Env, caller: Component | None) -> Outcome:
        if not is_ground(args):
            return None
        rows = self._calls.dependencies.rows(test.source, len(args))
        return FALSE if list(rows.answers(args, 0)) else TRUE

    def _not(self, test: Not, args: Terms, env: Env, caller: Component | None) -> Outcome:
        calls, size = self._calls, 0
        if not is_ground(args):
            if not test.at_once:
                return None
            args, slots = to_pattern(args, env)
            size = len(slots)
        memo = calls.memo(test.target)
        if caller in memo.procedure.component.touches:
            # On a negative loop there is no outcome to wait for: the search decides.
            table = memo.tables.get(exact(args))
            return FALSE if table and table.proved else calls.atom(memo, args).literal ^ 1
        table = calls.table(memo, args, size)
        if table.proved:
            return FALSE
        if not table.complete:
            return table, 0
        if not table.answers and not memo.traced:
            return TRUE
        atom = calls.atom(memo, args)
        calls.close(atom)
        return atom.literal ^ 1

    def _sum(self, test: Sum, args: Terms, env: Env, caller: Component | None) -> Outcome:
        if not is_ground(args):
            return None
        key = test, exact(args)
        if key not in self._aggregates:
            shared = args[2:]
            size = len(test.target.head) - len(shared)
            table = self._calls.table(self._calls.memo(test.target), (*shared, *blank(size)), size)
            if not table.complete:
                return table, math.inf
            self._aggregates[key] = self._aggregate(test, args, table)
        return self._aggregates[key]

    def _aggregate(self, test: Sum, args: Terms, table: Table) -> Literal:
        if table.unbound:
            raise UnsafeVariableError(
                f"A counto or sumo in the {test.where} has a parameter that its goals leave "
                "unbound. Bind each parameter with a relation's call or domaino."
            )
        low, high = (
            None if arg is None else as_integer(export(arg), "bound", test.where)
            for arg in args[:2]
        )
        elements = tuple(
            (literal, as_integer(export(answer[0]), "weight", test.where) if test.weighted else 1)
            for answer, literal in table.found.items()
        )
        certain = all(self._calls.is_certain(literal) for literal, _ in elements)
        if certain:
            total = sum(weight for _, weight in elements)
            if (low is not None and total < low) or (high is not None and total > high):
                return FALSE
            if not table.memo.traced:
                return TRUE
        atom = self._calls.new_atom(table.memo.procedure, args[2:])
        atom.aggregate = Aggregate(elements, low, high, test.weighted)
        atom.closed = True
        if certain:
            atom.reason = tuple([literal for literal, _ in elements])
        return atom.literal

    def _choose(self, test: Choose, args: Terms, env: Env, caller: Component | None) -> Outcome:
        return self._calls.atom(test.memo, args).literal if is_ground(args) else None

    def _emit(self, test: Emit, args: Terms, env: Env, caller: Component | None) -> Outcome:
        if not is_ground(args):
            return None
        if (test.procedure, args) not in self._aggregates:
            atom = self._calls.new_atom(test.procedure, args)
            atom.bodies, atom.reason, atom.closed = {(): None}, (), True
            self._aggregates[test.procedure, args] = atom.literal
        return self._aggregates[test.procedure, args]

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
                return need or TRUE
            bodies[body] = None
            waiting |= bool(waits)
        if waiting or not bodies:
            return None if waiting else FALSE
        procedure = self._calls.dependencies.procedure(Rule(test.where, (), (), Either(())))
        atom = self._calls.new_atom(procedure, ())
        atom.bodies, atom.closed = bodies, True
        atom.reason = next(
            (body for body in bodies if all(map(self._calls.is_certain, body))), None
        )
        return atom.literal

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
        if caller in component.touches or (component.modal and not last):
            return None
        pattern, slots = to_pattern(args, env)
        table = calls.table(memo, pattern, len(slots))
        if table not in self._tried:
            self._tried.add(table)
            try:
                calls.scheduler.complete(table, allowance=TRIAL_ALLOWANCE)
            except Exception as error:  # The table keeps it for any call that really needs it.
                if must_surface(error):
                    raise
                return None
        always = table.found.get(Residual(tuple(blank(len(slots))), len(slots)))
        if always is not None and calls.is_certain(always):
            return FALSE
        return TRUE if table.complete and not table.answers else None

    def escaping(self, waits: Waits, head: Terms, env: Env, caller: Procedure) -> Waits | None:
        """The goals that move to the caller when a body ends, or None if one turns out false."""
        resolved = [(test, _simplest(test, args, env)) for test, args in waits]
        bindable = set(variables(resolve_all(head, env)))
        for _ in resolved:
            for test, args in resolved:
                if isinstance(test, Compute) and bindable.issuperset(variables(args[1:])):
                    bindable.update(variables(args[:1]))
        kept = []
        for test, args in resolved:
            needed = variables(args[1:] if isinstance(test, Compute) else args)
            stuck = [ref for ref in needed if ref not in bindable]
            if not stuck or (isinstance(test, Stored) and len(stuck) < len(needed)):
                kept.append((test, args))
            elif not test.optional:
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


def _is_negation(test: Test) -> bool:
    return isinstance(test, Sum) or test.goal_name() == "noto"


def _unsafe(test: Test, stuck: Sequence[Ref], caller: Procedure) -> UnsafeVariableError:
    names = caller.rule.names
    name = next((names[ref.slot] for ref in stuck if ref.slot < len(names)), "a variable")
    goal = test.goal_name()
    origin = "" if test.where == caller.rule.where else f" in the {test.where}"
    advice = ' To say "there is none", write noto(fresh(lambda y: ...)).' if goal == "noto" else ""
    return UnsafeVariableError(
        f"Nothing binds {name} in {caller}, and {goal}{origin} needs its value. "
        f"Bind it with a positive goal, such as a relation's call or domaino.{advice}"
    )
