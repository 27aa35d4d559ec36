"""Finds what to call where a call passes a parameter that has a default.

Given `def p(x, k=3)`, the call `p(x, k)` goes to the relation itself where `k` is 3, and otherwise
to a *variant*, whose body gets a variable for `k`. So `p(x)` means the same whatever other calls
there are.
"""

from itertools import combinations

from ...terms.core import blank
from ...terms.loading import load
from ..trees.tree import All, Call, Differ, Either, Node, Rule, Target, Unify
from ..written.forms import CallForm, Definition


def target_of(form: CallForm) -> Target:
    return with_passed(form.definition, form.passed)


def with_passed(definition: Definition, passed: frozenset[str]) -> Target:
    """What to call for the instances in which only these parameters may differ from the default."""
    parameters, where = definition.signature.parameters, str(definition)
    passed &= {name for name, each in parameters.items() if each.default is not each.empty}
    if not passed:
        return definition
    head = tuple(blank(len(parameters)))
    pairs = {
        name: (ref, load(parameter.default))
        for ref, (name, parameter) in zip(head, parameters.items())
        if name in passed
    }
    # One case for each subset of the passed parameters: those that differ from their defaults.
    cases: list[Node] = []
    for size in range(len(passed) + 1):
        for varied in map(frozenset, combinations(pairs, size)):
            tests = [
                Differ(pair, where, optional=True) if name in varied else Unify(pair)
                for name, pair in pairs.items()
            ]
            cases.append(All((*tests, Call(definition.variant(varied), head))))
    return Rule(where, head, tuple(parameters), Either(tuple(cases)), stands_for=definition)
