"""Runs a relation's body on new variables, and reads what it returns."""

from __future__ import annotations

from typing import Any

from ..common.notes import add_context
from ..errors import DefinitionError, StableKanrenError
from ..host.variables import new_variable
from ..terms.core import REFS, Terms
from . import forms, symbols
from .constraints import Constraint, Emitter
from .forms import Definition
from .reader import Reader
from .tree import HIDDEN, Aggregate, All, Call, Node, Rule, Unify, all_of, mentioned_in, within


def read_definition(definition: Definition, *, name_facts: bool) -> tuple[Rule, Constraint | None]:
    """Its rule; and for `assigno`, the constraint that holds its bounds."""
    signature = definition.signature
    parameters = {name: new_variable(name) for name in signature.parameters}
    fixed = {
        name: parameter.default
        for name, parameter in signature.parameters.items()
        if parameter.default is not parameter.empty and name not in definition.varied
    }
    reader, who = Reader(str(definition), name_facts=name_facts), f"The {definition}"
    head = reader.terms(parameters.values())

    def read(scope: symbols.Scope) -> list[Node]:
        reader.watch = scope.watch
        varied = {name: each for name, each in parameters.items() if name not in fixed}
        returned: Any = forms.call_with(definition.function, signature, varied)
        if definition.bounds is None:
            return [reader.conjunction(forms.goals_in(returned, who))]
        return list(map(reader.conjunction, forms.two_lists(returned, who, "[groups], [options]")))

    try:
        parts = symbols.run_function("body", read)
    except Exception as error:
        if str(definition) not in str(error):
            add_context(error, f"In the body of the {definition}.")
        if not isinstance(error, (StableKanrenError, NameError)):
            add_context(
                error,
                f"A body runs on logic variables, here {', '.join(parameters) or 'none'}. "
                "To work with their values, write call(function, x).",
            )
        raise
    defaults = [Unify(reader.pair(parameters[name], value)) for name, value in fixed.items()]
    rule = reader.rule(head, all_of([*defaults, *parts]))
    return rule, definition.bounds and _bounds(definition, rule, parts[0])


def _bounds(definition: Definition, rule: Rule, groups: Node) -> Constraint:
    assert definition.bounds is not None
    if definition.varied:
        raise DefinitionError(f"The {definition} is under assigno, so its defaults are fixed.")
    mentioned = mentioned_in(groups)
    key: Terms = tuple([ref for ref in rule.head if ref in mentioned])
    rest = tuple([ref for ref in rule.head if ref not in mentioned])
    where, names, total = rule.where, rule.names, REFS[rule.size]
    chosen = Rule(where, key + rest, names, Call(definition, rule.head))
    aggregate = Aggregate((total, *key), where, "counto", chosen, len(key), is_tested=True)
    low, high = definition.bounds
    met = Rule(
        where, key, (*names, HIDDEN), All((aggregate, within(total, low or None, high, where)))
    )
    emitters = Emitter(Rule(where, key, names, groups), key, True), Emitter(met, key, False)
    return Constraint(definition.name, definition.origin, names, emitters, (), None, 0, emitters)
