"""Finds the instances of constraints that rule some goals out, without listing the others.

A model of the goals violates some instances. Those are added, each under a literal that switches
it on, until there is no model. Then each that is not needed is dropped.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain
from typing import Any, NoReturn

from ..common.literals import Literal
from ..encode.completion import Completion
from ..encode.extension import Extension
from ..errors import StableKanrenError
from ..handlers.handler import Handler
from ..language.expressions import derivable, variables_of
from ..language.rewriting.sharing import equals_itself
from ..language.trees.constraints import Constraint, Emitter
from ..language.trees.describe import describe_call, describe_expression, describe_term
from ..language.trees.tree import HIDDEN
from ..query.query import Query
from ..query.values import assigned_instances
from ..resolve.aggregates.amounts import UNSETTLED, settled
from ..search.formula import Witness
from ..search.interface import TooHard
from ..terms.core import Env, Ref, Term, blank, fill, is_ground
from ..terms.exporting import export
from .explanation import Claim
from .proof import aggregates_behind
from .support import SupportedModel

#: How many of one handler's violated instances are added for one model.
PER_MODEL = 500
#: A search may take this many conflicts for each search that is still allowed.
CONFLICTS_PER_EFFORT = 20


@dataclass(eq=False)
class Instance:
    """A constraint with the values of its variables in `env`. It binds where `switch` is true."""

    constraint: Constraint
    env: Env
    switch: Literal
    #: The literals of its emitters, in the ground program.
    literals: set[Literal] = field(default_factory=set)
    #: A model of the goals and the other instances.
    witness: Witness | None = None

    def settle(self, completion: Completion) -> None:
        """Give each unknown the value that it has in the witness, which violates this instance."""
        assert self.witness is not None
        self.env = list(settled(tuple(self.env), completion.reader(self.witness)))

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
                is_left_by_sharing = test is True or equals_itself(test)
                if not is_left_by_sharing:
                    texts.append(describe_expression(test, values))
        return texts

    def text(self) -> str:
        constraint, names = self.constraint, self._names()
        calls = [describe_call(e.target, e.args, names, e.positive) for e in constraint.emitters]
        return f"{constraint.name}: {', '.join(calls) or 'always'}"


class Clash:
    """The search for the instances of some handlers that rule out the literal `goal`.

    With `effort`, it raises `TooHard` after that many searches, or if one takes long.
    """

    def __init__(
        self, query: Query, handlers: list[Handler], goal: Literal, effort: float = math.inf
    ) -> None:
        self._query, self._handlers, self._goal, self._effort = query, handlers, goal, effort
        self._extension: Extension = query.work.extension_with([])
        for handler in handlers:
            for source in self._extension.adopt(handler).sources:
                if not UNSETTLED.isdisjoint(source.listing.kinds):
                    self._extension.load_values(chain.from_iterable(source.listing.rows))
        assigned_instances(self._extension)
        self._assumed = self._extension.assumption(goal)
        self._known: dict[Any, Instance] = {}

    def _solve(self, instances: list[Instance]) -> Witness | None:
        self._effort -= 1
        if self._effort < 0:
            raise TooHard
        switches = [each.switch for each in instances]
        conflicts = CONFLICTS_PER_EFFORT * (self._effort + 1)
        return self._extension.solver.solve([self._assumed, *switches], conflicts)

    def _needed(self, instances: list[Instance]) -> list[Instance]:
        """After a search without a model: those of the instances that its core has."""
        core = set(self._extension.solver.core)
        return [each for each in instances if each.switch in core]

    def find(self) -> list[Instance]:
        """Some instances that rule the goals out, of which none can be spared."""
        while (witness := self._solve(list(self._known.values()))) is not None:
            if not sum(self._add_violated(handler, witness) for handler in self._handlers):
                self._give_up()
        kept = self._needed(list(self._known.values()))
        for instance in kept[::-1]:
            if instance in kept:
                others = [each for each in kept if each is not instance]
                instance.witness = self._solve(others)
                if instance.witness is None:
                    kept = self._needed(others)
        for instance in kept:
            instance.settle(self._extension.completion)
        return list(self._as_chain(kept))

    def _give_up(self) -> NoReturn:
        """A model of the goals violates nothing, though `explain` found that there is none."""
        if self._effort < math.inf:
            raise TooHard
        raise StableKanrenError(
            "The constraints no longer rule these goals out, so some data that their "
            "functions read has changed since the call of explain. Explain again."
        )

    def _add_violated(self, handler: Handler, witness: Witness) -> int:
        """Take in the instances of a handler that a model violates. Returns how many there were."""
        constraint, loaded = handler.constraint, self._extension.completion.literals
        violated = handler.renumbered(lambda rows: rows.where(lambda each: witness[loaded[each]]))
        refs = _named_variables(violated)
        rows = violated.join(outputs=refs).run()[:PER_MODEL]
        for row in rows:
            literals, values = row[: violated.width], row[violated.width :]
            instance = self._instance(constraint, zip(refs, values))
            instance.literals.update(literals)
            self._extension.gates.forbid([instance.switch, *map(loaded.__getitem__, literals)])
        return len(rows)

    def _instance(self, constraint: Constraint, values: Iterable[tuple[Ref, Term]]) -> Instance:
        """Rows that differ only in variables which the user did not write are one instance."""
        constraint = constraint.as_written or constraint
        env = blank(len(constraint.names))
        for ref, value in values:
            env[ref.slot] = value
        key = constraint, *(term for term, name in zip(env, constraint.names) if name is not HIDDEN)
        if key not in self._known:
            self._known[key] = Instance(constraint, env, self._extension.gates.new_literal())
        return self._known[key]

    def _open_atoms_below(self, literals: Iterable[Literal]) -> set[Literal]:
        """The atoms that these literals rest on, of those that a model could make false."""
        ground, found = self._query.resolver.ground, set[Literal]()
        stack = list(literals)
        while stack:
            atom = ground.atom_of(stack.pop())
            if atom.literal not in found and atom.certain_body is None:
                found.add(atom.literal)
                stack += atom.literals_below()
        return found

    def _as_chain(self, instances: list[Instance]) -> Iterator[Instance]:
        """The instances in an order that reads as an argument, starting from the goals."""
        rest = {each: self._open_atoms_below(each.literals) for each in instances}
        reached = latest = self._open_atoms_below([self._goal])

        def awkwardness(instance: Instance) -> tuple[int, ...]:
            atoms = rest[instance]
            return (
                atoms.isdisjoint(reached),  # It has nothing to do with what has been said.
                atoms <= reached,  # It closes the argument, and so comes last.
                atoms.isdisjoint(latest),  # It does not go on from the one before it.
                len(atoms - reached),
            )

        while rest:
            instance = min(rest, key=awkwardness)
            latest = rest.pop(instance) - reached
            reached = reached | latest
            yield instance

    def claim(self, instance: Instance, *, among_others: bool = False) -> Claim:
        """The lines for an instance. What it counts is shown in a model of the other instances."""
        assert instance.witness is not None
        model = SupportedModel(
            self._query.resolver.ground, self._extension.completion, instance.witness
        )
        grounds = aggregates_behind(model, sorted(instance.literals))
        if grounds and among_others:
            grounds = [Claim("in one way to meet all the others:", grounds=grounds)]
        tests = [Claim(text, "holds") for text in instance.tests()]
        return Claim(instance.text(), f"defined at {instance.constraint.origin}", tests + grounds)


def _named_variables(handler: Handler) -> list[Ref]:
    """The constraint's own variables that get values: from an emitter, or from an equality."""
    constraint = handler.constraint
    emitted = dict.fromkeys(ref for source in handler.sources for ref in source.refs)
    given = [ref for ref in emitted if ref.slot < len(constraint.names)]
    return [*given, *derivable(constraint.verifiers, given)]
