"""Reads the `hint` of `best_model`, and finds the literals of the search that it speaks of."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from functools import cache, partial
from typing import Any, TypeAlias

from ..common.limits import watched
from ..common.literals import FALSE, Literal
from ..encode.extension import Extension
from ..errors import DefinitionError
from ..language.written.forms import Definition, GoalBase
from ..query.values import assigned_instances
from ..resolve.aggregates.scales import bits_for
from ..terms.core import Terms, is_ground
from ..unknowns.program import UnknownsProgram
from .model import Model, ground_call

#: A model; or some relations, each with the arguments of an instance that holds.
Hint: TypeAlias = Model | set[tuple[Definition, Terms]]


def read_hint(hint: Any) -> Hint | None:
    if hint is None or isinstance(hint, Model):
        return hint
    if not isinstance(hint, (GoalBase, Iterable)) or isinstance(hint, str):
        raise DefinitionError(f"hint takes a Model or a list of calls, not {hint!r}.")
    calls = set()
    for goal in [hint] if isinstance(hint, GoalBase) else hint:
        call = ground_call(goal)
        if call is None:
            raise DefinitionError(f"A hint lists calls that have no variables, not {goal!r}.")
        calls.add((call[0].original or call[0], call[1]))
    return calls


def _reader(hint: Hint, relations: list[Definition]) -> Callable[[Definition, Terms], bool | None]:
    """Says whether an instance holds in the hint; or None, if the hint does not say."""
    if not isinstance(hint, Model):
        return lambda relation, args: (relation, args) in hint or None
    instances_of = cache(partial(hint._instances_of, among=relations))

    def in_model(relation: Definition, args: Terms) -> bool | None:
        instances = instances_of(relation)
        return None if instances is None else args in instances

    return in_model


def hinted_literals(hint: Hint, extension: Extension) -> list[Literal]:
    """What the hint says of the atoms that are in the formula. No others matter to a search."""
    ground = extension.resolver.ground
    truth_of = _reader(hint, list(extension.resolver.dependencies.definitions))
    found: dict[Literal, None] = {}
    for own, searched in watched(list(extension.completion.literals.items())):
        if own & 1 or searched <= FALSE:
            continue
        atom = ground.atom_of(own)
        relation = atom.procedure.target
        if isinstance(relation, Definition) and is_ground(atom.args):
            truth = truth_of(relation.original or relation, atom.args)
            if truth is not None:
                found[searched if truth else searched ^ 1] = None
    return [*found, *_for_unknowns(hint, extension)]


def _for_unknowns(hint: Hint, extension: Extension) -> Iterator[Literal]:
    """The literals for the values that the hint gives to unknowns, and for the keys without one."""
    resolver = extension.resolver
    program, relations = resolver.dependencies.rewriter, resolver.dependencies.definitions
    if not isinstance(program, UnknownsProgram):
        return
    for relation, instances in assigned_instances(extension).items():
        assert isinstance(relation, Definition)
        if isinstance(hint, Model):
            hinted = hint._instances_of(relation, relations)
        else:
            hinted = {args for own, args in hint if own is relation}
        position = program.assignments[relation].position
        by_key = {args[:position] + args[position + 1 :]: args for args in hinted or ()}
        for args, literal in watched(instances.items()):
            key = args[:position] + args[position + 1 :]
            if key in by_key:
                bits = bits_for(args[position], by_key[key][position])
                literals = [literal, *(bits or [resolver.literal_of(relation, by_key[key])])]
            else:
                literals = [literal ^ 1] if isinstance(hint, Model) and hinted is not None else []
            yield from (x for x in map(extension.completion.literal, literals) if x > FALSE)
