"""Reads the `hint` of `best_model`, and finds the literals of the search that it speaks of."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import cache, partial
from typing import Any, TypeAlias

from ..common.limits import watched
from ..common.literals import FALSE, Literal
from ..encode.extension import Extension
from ..errors import DefinitionError
from ..language.written.forms import Definition, GoalBase
from ..terms.core import Terms, is_ground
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
    return list(found)
