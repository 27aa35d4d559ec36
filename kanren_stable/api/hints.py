"""Reads the `hint` of `best_model`, and finds the literals of the search that it speaks of."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import cache
from typing import Any, TypeAlias

from ..common.limits import watched
from ..common.literals import FALSE, Literal
from ..encode.extension import Extension
from ..errors import DefinitionError
from ..language.written.forms import Definition, GoalBase
from ..terms.core import Terms, is_ground
from .model import Model, ground_call

#: Whether an instance of a relation holds. None where the hint does not say.
Hint: TypeAlias = Callable[[Definition, Terms], bool | None]


def read_hint(hint: Any) -> Hint | None:
    if hint is None:
        return None
    if isinstance(hint, Model):
        instances_of = cache(hint._instances_of)

        def in_model(relation: Definition, args: Terms) -> bool | None:
            instances = instances_of(relation)
            return None if instances is None else args in instances

        return in_model
    if not isinstance(hint, (GoalBase, Iterable)) or isinstance(hint, str):
        raise DefinitionError(f"hint takes a Model or a list of calls, not {hint!r}.")
    calls = set()
    for goal in [hint] if isinstance(hint, GoalBase) else hint:
        call = ground_call(goal)
        if call is None:
            raise DefinitionError(f"A hint lists calls that have no variables, not {goal!r}.")
        calls.add((call[0].original or call[0], call[1]))
    return lambda relation, args: (relation, args) in calls or None


def hinted_literals(hint: Hint, extension: Extension) -> list[Literal]:
    """What the hint says of the atoms that are in the formula. No others matter to a search."""
    ground = extension.resolver.ground
    found: dict[Literal, None] = {}
    for own, searched in watched(list(extension.completion.literals.items())):
        if own & 1 or searched <= FALSE:
            continue
        atom = ground.atom_of(own)
        relation = atom.procedure.target
        if isinstance(relation, Definition) and is_ground(atom.args):
            truth = hint(relation.original or relation, atom.args)
            if truth is not None:
                found[searched if truth else searched ^ 1] = None
    return list(found)
