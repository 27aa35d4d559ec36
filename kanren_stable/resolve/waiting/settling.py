"""Goes through the waiting goals of a body or a branch, and decides those that can be decided.

In `noto(q(x)), p(x)` the negation waits until `p` has bound `x`. The interpreter and the store keep
such goals in their order, and call `settle` after each new binding. Compiled code knows beforehand
where a goal's arguments are ground, and calls its decider there.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

from ...common.literals import FALSE, TRUE, Literal
from ...ground.atoms import Body
from ...language.trees.tree import (
    Cutoff,
    Differ,
    Either,
    Not,
    Producer,
    Rule,
    Test,
    inputs_of,
    is_negation,
)
from ...program.procedures import Component, Procedure, recursive_aggregate
from ...terms.bridge import Bridge
from ...terms.core import Env, Terms, fill, is_ground, resolve_all, to_pattern, unify
from ..aggregates.totals import Aggregates
from ..calls import Calls
from ..outcomes import Need, NeedType, Options, Outcome
from ..tables import Waits
from .body_end import escaping
from .deciders import Deciders
from .disequality import attempt_disequality
from .evaluation import Evaluator
from .negation import Negations
from .residuals import Alternatives, Stored


@dataclass
class Fork:
    """The waiting goal at `position` has these options, and the body must go on with each."""

    position: int
    options: Options

    def branches(self, env: Env, waits: Waits) -> Iterator[tuple[Env, Literal, Waits]]:
        """For each option that fits: its bindings, its literal, and the goals that still wait."""
        rest = waits[: self.position] + waits[self.position + 1 :]
        test, args = waits[self.position]
        for value, literal in self.options.pairs:
            inner = env.copy()
            if not isinstance(test, Producer) or unify(args[0], value, inner):
                yield inner, literal, rest


class Settled(NamedTuple):
    """How far `settle` has got."""

    #: The body that it was given, with the literals of the goals that it has decided.
    body: Body
    #: The goals that it has not decided.
    waits: Waits
    #: What it stopped at, if anything. The caller sees to that, and then settles again.
    obstacle: Need | Fork | None


class WaitingGoals:
    """All that the rest of the engine asks about waiting goals.

    `caller` is always the component whose body is running, or None for a branch of the query.
    """

    def __init__(self, calls: Calls, aggregates: Aggregates) -> None:
        self._calls = calls
        self._aggregates = aggregates
        self.evaluator = Evaluator(calls)
        self._negations = Negations(calls)
        self._deciders = Deciders(calls, aggregates, self.evaluator, self._negations)
        # These are handed on without a method in between, since most run for each waiting goal.
        self.decider = self._deciders.decider
        self.unknowns = self._deciders.unknowns
        self.foresee = self._negations.foresee
        self.is_harmless = self._negations.is_harmless
        self.known_outcomes = self._negations.known_outcomes
        self.escaping = partial(escaping, self._negations)
        #: The goals that may have an outcome before their arguments are ground.
        self._eager: dict[type, Callable[[Any, Terms, Env, Component | None], Outcome]] = {
            Differ: partial(attempt_disequality, self.evaluator),
            Stored: _attempt_stored,
            Alternatives: self._attempt_alternatives,
        }

    def forget(self, procedures: list[Procedure]) -> None:
        """Drop what was made for the goals of a query, and for these procedures of its own."""
        self._deciders.forget(None)
        for procedure in procedures:
            self._deciders.forget(procedure.component)
        self._aggregates.forget(procedures)
        self._negations.forget_tried()

    def settle(
        self,
        env: Env,
        body: Body,
        waits: Waits,
        caller: Component | None,
        *,
        forks: bool = True,
        hold: Callable[[int, Waits, Body], bool] | None = None,
    ) -> Settled | None:
        """Decide the goals that can be decided, in their order. None if one of them fails.

        It stops at a goal that needs a table. A goal with several options stops it too if `forks`
        is set, and otherwise goes on waiting. Once some expression has raised, `hold` is asked
        whether the goal at a position must go on waiting although it could be decided.
        """
        # This runs for each new binding in the interpreter, so it is kept in one piece.
        position = 0
        while position < len(waits):
            test, args = waits[position]
            if type(test) is Cutoff and position == 0:  # The goals after it are given up.
                return Settled(body, (), None)
            before = env.copy() if hold else env
            outcome = self._attempt(test, args, env, caller)
            if outcome is None:
                position += 1
            elif isinstance(outcome, NeedType):
                return Settled(body, waits, outcome)
            elif not forks and isinstance(outcome, Options) and outcome.watched:
                # Only a body can be run again when a watched table grows, and a branch cannot.
                raise recursive_aggregate(f"the {test.where}")
            elif hold and self._calls.failures.places and hold(position, waits, body):
                env[:] = before  # Take back what the goal has bound.
                position += 1
            elif isinstance(outcome, Options):
                if forks:
                    return Settled(body, waits, Fork(position, outcome))
                position += 1
            elif outcome == FALSE:
                return None
            else:
                if outcome != TRUE:
                    body += (outcome,)
                waits = waits[:position] + waits[position + 1 :]
                if isinstance(test, Producer):
                    position = 0  # Its value may wake an earlier goal.
        return Settled(body, waits, None)

    def _attempt(self, test: Test, args: Terms, env: Env, caller: Component | None) -> Outcome:
        """The outcome of one goal. A producer with only one value binds it, and gives a literal."""
        # This runs for each waiting goal in `settle`, so it is kept in one piece.
        if self._calls.relaxed and is_negation(test):
            return TRUE
        if not is_ground(args):
            args = resolve_all(args, env)
        if type(test) in self._eager:
            return self._eager[type(test)](test, args, env, caller)

        # Any other goal waits until its inputs are ground, except for the condition of `ifa`.
        if isinstance(test, Not) and test.at_once:
            args, _ = to_pattern(args, env)
        elif not is_ground(inputs_of(test, args)):
            return None
        outcome = self.decider(test, caller)(args)
        if not isinstance(outcome, Options) or outcome.watched:
            return outcome

        # A producer needs no fork if at most one of its values fits.
        pairs = outcome.pairs
        if is_ground(args[:1]):
            pairs = [pair for pair in pairs if pair[0] == args[0]]
        if not isinstance(pairs, list) or len(pairs) > 1:
            return outcome
        if not pairs:
            return FALSE
        value, literal = pairs[0]
        if caller and caller.endless:
            self._calls.charge_for_growth(value, test.where)
        return literal if unify(args[0], value, env) else FALSE

    def _attempt_alternatives(
        self, test: Alternatives, args: Terms, env: Env, caller: Component | None
    ) -> Outcome:
        """It holds once one option certainly does. Short of that, it waits for all of them."""
        bodies: dict[Body, None] = {}
        some_option_waits = False
        for option in test.options:
            goals = tuple([(each, fill(own, args)) for each, own in option])
            settled = self.settle(env, (), goals, caller)
            if settled is None:
                continue
            body, waits, obstacle = settled
            if isinstance(obstacle, NeedType):
                return obstacle
            if obstacle is not None or not (body or waits):
                return TRUE
            bodies[body] = None
            some_option_waits |= bool(waits)
        return None if some_option_waits else self._any_of(list(bodies), test.where)

    def _any_of(self, bodies: list[Body], where: str) -> Literal:
        """A literal for "one of these bodies holds", whose atom has an unnamed rule of its own."""
        if not bodies:
            return FALSE
        ground = self._calls.ground
        procedure = self._calls.dependencies.procedure(Rule(where, (), (), Either(())))
        return ground.define(ground.new_atom(procedure, ()), bodies)


def _attempt_stored(test: Stored, args: Terms, env: Env, caller: Component | None) -> Outcome:
    """Have one of kanren's own stores check the values that its variables have so far."""
    values = map(Bridge({}).exporter(env), args)
    if not test.store.copy().post_unify_check(dict(zip(test.variables, values))):
        return FALSE
    return TRUE if is_ground(args) else None
