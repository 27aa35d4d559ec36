"""Finds the instances of constraints that rule some goals out, without listing the others.

A model of the goals violates some instances. Those are added, each under a literal that switches
it on, until there is no model. Then each that is not needed is dropped.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from ..common.literals import Literal
from ..encode.extension import Extension
from ..errors import StableKanrenError
from ..handlers.handler import Handler
from ..language.constraints import Constraint, Emitter
from ..language.describe import describe_call, describe_expression, describe_term
from ..language.expressions import derivable, variables_of
from ..language.sharing import equals_itself
from ..language.tree import HIDDEN
from ..query.query import Query
from ..search.interface import TooHard, Witness
from ..terms.core import Env, blank, fill, is_ground
from ..terms.values import export
from .explanation import Claim
from .proof import counted

#: How many of one handler's violated instances are added for one model.
PER_MODEL = 500


@dataclass(eq=False)
class Instance:
    constraint: Constraint
    env: Env
    switch: Literal
    #: Resolution's literals of its emitters.
    literals: set[Literal] = field(default_factory=set)
    #: A model of the goals and the other instances.
    witness: Witness | None = None

    def values(self) -> dict[str, Any]:
        constraint = self.constraint
        pairs = zip(constraint.names, fill(constraint.values or blank(len(self.env)), self.env))
        return {
            n.lstrip("~"): export(term)
            for n, term in pairs
            if n is not HIDDEN and is_ground([term])
        }

    def _names(self) -> list[str]:
        return [describe_term(term, self.constraint.names) for term in self.env]

    def tests(self) -> list[str]:
        """The verifiers that the user wrote, with their values."""
        names, values, texts = self.constraint.names, self._names(), []
        for test in self.constraint.verifiers:
            if isinstance(test, Emitter):
                texts.append(describe_call(test.target, test.args, values, test.positive))
            elif all(names[ref.slot] is not HIDDEN for ref in variables_of(test)):
                is_ours = test is True or equals_itself(test)
                texts += [] if is_ours else [describe_expression(test, values)]
        return texts

    def text(self) -> str:
        constraint, names = self.constraint, self._names()
        calls = [describe_call(e.target, e.args, names, e.positive) for e in constraint.emitters]
        return f"{constraint.name}: {', '.join(calls) or 'always'}"


class Clash:
    """With `effort`, it raises `TooHard` after about that many models and conflicts."""

    def __init__(
        self, query: Query, handlers: list[Handler], goal: Literal, effort: float = math.inf
    ) -> None:
        self._query, self._handlers, self._goal, self._effort = query, handlers, goal, effort
        self._extension: Extension = query.work.extension_with([])
        for handler in handlers:
            self._extension.adopt(handler)
        self._assumed = self._extension.assumption(goal)
        self._known: dict[Any, Instance] = {}

    def _solve(self, instances: list[Instance]) -> Witness | None:
        self._effort -= 1
        if self._effort < 0:
            raise TooHard
        switches = [each.switch for each in instances]
        return self._extension.solver.solve([self._assumed, *switches], 20 * self._effort + 20)

    def _needed(self, instances: list[Instance]) -> list[Instance]:
        core = set(self._extension.solver.core)
        return [each for each in instances if each.switch in core]

    def find(self) -> list[Instance]:
        while (witness := self._solve(list(self._known.values()))) is not None:
            if not sum(self._add_violated(handler, witness) for handler in self._handlers):
                if self._effort < math.inf:
                    raise TooHard
                raise StableKanrenError(
                    "The constraints no longer rule these goals out, so some data that their "
                    "functions read has changed since the call of explain. Explain again."
                )
        kept = self._needed(list(self._known.values()))
        for instance in kept[::-1]:
            if instance in kept:
                others = [each for each in kept if each is not instance]
                instance.witness = self._solve(others)
                kept = self._needed(others) if instance.witness is None else kept
        return list(self._as_chain(kept))

    def _add_violated(self, handler: Handler, witness: Witness) -> int:
        """Returns how many there were."""
        gates, known, constraint = (
            self._extension.gates,
            self._extension.completion.literals,
            handler.constraint,
        )
        handler = handler.renumbered(
            lambda rows: rows.where(lambda literal: witness[known[literal]])
        )
        given = list(dict.fromkeys(ref for source in handler.sources for ref in source.refs))
        given = [ref for ref in given if ref.slot < len(constraint.names)]
        refs = [*given, *derivable(handler.constraint.verifiers, given)]
        rows = handler.join(outputs=refs).run()[:PER_MODEL]
        for row in rows:
            env = blank(len(constraint.names))
            for ref, value in zip(refs, row[handler.width :]):
                env[ref.slot] = value
            key = (
                constraint,
                *(term for term, name in zip(env, constraint.names) if name is not HIDDEN),
            )
            if key not in self._known:
                self._known[key] = Instance(constraint, env, gates.new_literal())
            literals = row[: handler.width]
            self._known[key].literals.update(literals)
            gates.forbid([self._known[key].switch, *map(known.__getitem__, literals)])
        return len(rows)

    def _below(self, literals: Any) -> set[int]:
        """The atoms in doubt that these literals rest on."""
        resolver, found = self._query.resolver, set[int]()
        stack = list(literals)
        while stack:
            atom = resolver.ground.atom_of(stack.pop())
            if atom.literal not in found and atom.certain_body is None:
                found.add(atom.literal)
                stack += atom.literals_below()
        return found

    def _as_chain(self, instances: list[Instance]) -> Iterator[Instance]:
        """Next comes one that the latest, or else the goals, have left the fewest atoms open in."""
        rest = {each: self._below(each.literals) for each in instances}
        reached = latest = self._below([self._goal])
        while rest:
            instance = min(
                rest,
                key=lambda each: (
                    rest[each].isdisjoint(reached),
                    rest[each] <= reached,
                    rest[each].isdisjoint(latest),
                    len(rest[each] - reached),
                ),
            )
            latest = rest.pop(instance) - reached
            reached = reached | latest
            yield instance

    def claim(self, instance: Instance, *, among_others: bool = False) -> Claim:
        """What an instance counts is shown in a model of the others, so each has its own model."""
        assert instance.witness is not None
        completion = self._extension.completion
        grounds = counted(
            self._query.resolver.ground, completion, instance.witness, sorted(instance.literals)
        )
        if grounds and among_others:
            grounds = [Claim("in one way to meet all the others:", grounds=grounds)]
        tests = [Claim(text, "holds") for text in instance.tests()]
        return Claim(instance.text(), f"defined at {instance.constraint.origin}", tests + grounds)
