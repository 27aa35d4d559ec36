"""Says why no rule derives a goal: for each rule, the goal at which the best attempt fails.

A rule's goals are resolved one more at a time, until they have no solution together. The last is
the one to blame. If that is a call, its own rules are gone through in the same way.
"""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from ..common.abandon import Attempt
from ..language.trees.describe import SelfDescribing, describe_node, describe_term
from ..language.trees.tree import HIDDEN, All, Call, Either, Lookup, Node, Rule, Unify, variables_in
from ..language.written.forms import Definition
from ..plan.planner import waking_order
from ..resolve.goal_order import awaited_variables
from ..resolve.resolver import Resolver
from ..rows.answers import answer_values
from ..terms.core import Env, Ref, Term, Terms, blank, fill, is_ground, to_pattern
from ..unknowns.bodies import NOWHERE
from ..unknowns.program import UnknownsProgram
from .explanation import Claim, cut_claim

#: The fuel for one attempt; how many rules are tried; and how deep failing calls are followed.
ATTEMPT_ALLOWANCE, MOST_RULES, MOST_NESTED_CALLS = 100_000, 12, 3


def attempts(resolver: Resolver, call: Call, above: tuple[Definition, ...] = ()) -> list[Claim]:
    """A line for each rule of the call's relation. `above` are the relations that led here."""
    relation = call.target
    if not isinstance(relation, Definition) or relation in above or len(above) >= MOST_NESTED_CALLS:
        return []
    rule = resolver.dependencies.written.procedure(relation).rule
    if isinstance(rule.body, Lookup):  # It is a table, and the call is simply not in it.
        return []
    branches = rule.body.goals if isinstance(rule.body, Either) else (rule.body,)
    claims = []
    for number, branch in enumerate(branches[:MOST_RULES], 1):
        if failing := _first_failing(resolver, rule, branch, call.args):
            which = f"rule {number}" if len(branches) > 1 else "its rule"
            claims.append(_claim_for(resolver, which, failing, (*above, relation)))
    if len(branches) > MOST_RULES:
        claims.append(cut_claim(len(branches) - MOST_RULES))
    return claims


class _FailingGoal(NamedTuple):
    """A goal of `rule`, with the values that one solution of the goals before it gives."""

    rule: Rule
    goal: Node
    env: Env


def _claim_for(
    resolver: Resolver, which: str, failing: _FailingGoal, above: tuple[Definition, ...]
) -> Claim:
    rule, goal, env = failing
    has_unknowns = resolver.dependencies.rewriter is not None
    text = describe_node(goal, [_shown_as(*each, has_unknowns) for each in zip(env, rule.names)])
    # "not x  [false]" would read as it does in a proof, where it says that x is false.
    mark = "what it denies is true" if text.startswith("not ") else "false"
    claim = Claim(f"{which} fails at {text}", mark)
    if isinstance(goal, Call):
        claim.grounds = attempts(resolver, replace(goal, args=fill(goal.args, env)), above)
    return claim


def _shown_as(value: Term, name: str, has_unknowns: bool) -> str:
    if has_unknowns and isinstance(value, SelfDescribing):
        return "a value that depends on the model" if name is HIDDEN else name
    if is_ground([value]):
        return describe_term(value)
    return "_" if name is HIDDEN else name


def _first_failing(
    resolver: Resolver, rule: Rule, branch: Node, args: Terms
) -> _FailingGoal | None:
    """The first goal that has no solution together with those before it, if one is found."""
    slots, env = tuple(blank(rule.size)), blank(rule.size)
    given = {ref: arg for ref, arg in zip(rule.head, args) if is_ground([arg])}
    for ref, arg in given.items():
        env[ref.slot] = arg
    pattern, unknown = to_pattern(slots, env)
    goals = _in_running_order(branch, given)
    arguments = [Unify(pair) for pair in given.items()]
    for count, goal in enumerate(goals, 1):
        # The goals so far are the body of a rule that has every variable as a parameter.
        so_far = replace(rule, head=slots, body=All((*arguments, *goals[:count])))
        with Attempt() as attempt:
            if (target := _without_listing(resolver, so_far, unknown)) is None:
                return None
            table = resolver.table(target, pattern, len(unknown))
            resolver.complete(table, allowance=ATTEMPT_ALLOWANCE)
        if attempt.raised is not None:  # These goals need a later one, to bind a variable.
            continue
        if table.answers:
            values = answer_values(table.answers[0])
            for slot, value in zip(unknown, values):
                env[slot] = value if is_ground([value]) else slots[slot]
        elif table.complete:
            return _FailingGoal(rule, goal, env)
    return None


def _without_listing(resolver: Resolver, rule: Rule, free: list[int]) -> Rule | None:
    """What to call for a rule, whose `free` parameters may get unknowns. None if it lists any."""
    program = resolver.dependencies.rewriter
    if not isinstance(program, UnknownsProgram):
        return rule
    version: Rule = program.version(rule, NOWHERE, (program.returned(rule) or NOWHERE) & {*free})
    return None if program.lists_values(version) else version


def _in_running_order(branch: Node, given: Iterable[Ref]) -> list[Node]:
    """The goals of a branch, each test where its inputs are known."""
    goals = branch.goals if isinstance(branch, All) else [branch]
    return waking_order(goals, given, awaited_variables, variables_in)[0]
