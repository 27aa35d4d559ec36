"""Runs a relation's body on new variables, and reads what it returns."""

from __future__ import annotations

from typing import Any

from ...common.notes import add_context
from ...errors import DefinitionError, StableKanrenError
from ...host.variables import new_variable
from ...terms.core import REFS, Terms
from ..aggregates import AGGREGATES
from ..trees.constraints import Constraint, Emitter
from ..trees.tree import (
    HIDDEN,
    Aggregate,
    All,
    Call,
    Node,
    Rule,
    Unify,
    all_of,
    mentioned_in,
    within,
)
from ..written import symbols
from ..written.forms import Definition
from ..written.functions import call_with, goals_in, two_lists
from .reader import Reader


def read_definition(definition: Definition, *, explaining: bool) -> tuple[Rule, Constraint | None]:
    """The relation's rule; and for `assigno`, the constraint that holds its bounds."""
    parameters = {name: new_variable(name) for name in definition.signature.parameters}
    fixed = _fixed_defaults(definition)
    varied = {name: each for name, each in parameters.items() if name not in fixed}

    def read(_: symbols.Scope) -> tuple[Reader, Terms, list[Node]]:
        reader = Reader(str(definition), explaining=explaining)
        head = reader.terms(parameters.values())
        return reader, head, list(map(reader.conjunction, _run_body(definition, varied)))

    try:
        reader, head, parts = symbols.run_function("body", read)
    except Exception as error:
        _explain_error(error, definition)
        raise
    defaults = [Unify(reader.pair(parameters[name], value)) for name, value in fixed.items()]
    rule = reader.rule(head, all_of([*defaults, *parts]))
    if definition.bounds is None:
        return rule, None
    return rule, _bounds(definition, rule, groups=parts[0])


def _fixed_defaults(definition: Definition) -> dict[str, Any]:
    """The parameters for which the body gets the default, and no variable. See `defaults.py`."""
    return {
        name: parameter.default
        for name, parameter in definition.signature.parameters.items()
        if parameter.default is not parameter.empty and name not in definition.varied
    }


def _run_body(definition: Definition, variables: dict[str, Any]) -> list[tuple[Any, ...]]:
    """The goals that it returns: one conjunction, or for `assigno` the groups and the options."""
    returned = call_with(definition.function, definition.signature, variables)
    who = f"The {definition}"
    if definition.bounds is None:
        return [goals_in(returned, who)]
    return two_lists(returned, who, "[groups], [options]")


def _explain_error(error: Exception, definition: Definition) -> None:
    if str(definition) not in str(error):
        add_context(error, f"In the body of the {definition}.")
    if not isinstance(error, (StableKanrenError, NameError)):
        names = ", ".join(definition.signature.parameters) or "none"
        add_context(
            error,
            f"A body runs on logic variables, here {names}. "
            "To work with their values, write call(function, x).",
        )


def _bounds(definition: Definition, rule: Rule, groups: Node) -> Constraint:
    """The constraint of an `assigno`. Its key is the parameters that `groups` mentions.

    For `colour(node, hue)` with the key `node`, that is

        met(node) :- low <= count(hue: colour(node, hue)) <= high.
        :- groups(node), not met(node).
    """
    assert definition.bounds is not None
    if definition.varied:
        raise DefinitionError(f"The {definition} is under assigno, so its defaults are fixed.")
    low, high = definition.bounds
    mentioned = mentioned_in(groups)
    key: Terms = tuple([ref for ref in rule.head if ref in mentioned])
    rest = tuple([ref for ref in rule.head if ref not in mentioned])
    where, names, total = rule.where, rule.names, REFS[rule.size]

    chosen = Rule(where, key + rest, names, Call(definition, rule.head))
    count = Aggregate((total, *key), where, AGGREGATES["counto"], chosen, len(key), is_tested=True)
    met = Rule(where, key, (*names, HIDDEN), All((count, within(total, low or None, high, where))))
    emitters = (
        Emitter(Rule(where, key, names, groups), key, positive=True),
        Emitter(met, key, positive=False),
    )
    return Constraint(
        definition.name,
        definition.origin,
        names,
        emitters,
        verifiers=(),
        weight=None,
        priority=0,
        order=emitters,
        bounds_of=definition,
    )
