"""Where no rule derives a goal: for each rule, the goal at which the best attempt fails."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from ..common.abandon import Attempt
from ..language.describe import describe_node, describe_term
from ..language.forms import Definition
from ..language.tree import (
    HIDDEN,
    All,
    Call,
    Either,
    Lookup,
    Node,
    Rule,
    Test,
    inputs_of,
    variables_in,
)
from ..plan.planner import waking_order
from ..resolve.resolver import Resolver
from ..rows.indexed import Residual
from ..terms.core import Ref, Terms, blank, fill, is_ground, to_pattern, variables
from .explanation import Claim

#: The work for one attempt; how many rules are tried; and how deep failing calls are followed.
ALLOWANCE, MOST_RULES, LEVELS = 100_000, 12, 3


def _needs(node: Node) -> frozenset[Ref]:
    return frozenset(variables(inputs_of(node)) if isinstance(node, Test) else ())


def attempts(resolver: Resolver, call: Call, above: tuple[Definition, ...] = ()) -> list[Claim]:
    if not isinstance(call.target, Definition) or call.target in above or len(above) >= LEVELS:
        return []
    rule = resolver.dependencies.procedure(call.target).rule
    if isinstance(rule.body, Lookup):  # It is a table, and the call is simply not in it.
        return []
    branches = rule.body.goals if isinstance(rule.body, Either) else (rule.body,)
    claims = []
    for number, branch in enumerate(branches[:MOST_RULES], 1):
        for text, failing in _attempt(resolver, rule, branch, call.args):
            deeper = (
                attempts(resolver, failing, (*above, call.target))
                if isinstance(failing, Call)
                else []
            )
            which = f"rule {number}" if len(branches) > 1 else "its rule"
            # "not x  [false]" would read as it does in a proof, where it says that x is false.
            mark = "what it denies is true" if text.startswith("not ") else "false"
            claims.append(Claim(f"{which} fails at {text}", mark, deeper))
    return claims + [Claim(f"... {len(branches) - MOST_RULES} more not shown", "cut")] * (
        len(branches) > MOST_RULES
    )


def _attempt(
    resolver: Resolver, rule: Rule, branch: Node, args: Terms
) -> Iterator[tuple[str, Node]]:
    """The first goal that has no solution together with those before it, with their values."""
    goals = list(branch.goals) if isinstance(branch, All) else [branch]
    given = [(ref, arg) for ref, arg in zip(rule.head, args) if is_ground([arg])]
    ordered, _ = waking_order(
        goals, [ref for ref, _ in given], _needs, variables_in, lambda _: False
    )
    head, env = tuple(blank(rule.size)), blank(rule.size)
    for ref, arg in given:
        env[ref.slot] = arg
    pattern, slots = to_pattern(head, env)
    for count, goal in enumerate(ordered, 1):
        part = replace(rule, head=head, body=All(tuple(ordered[:count])))
        with Attempt() as attempt:
            table = resolver.table(part, pattern, len(slots))
            resolver.complete(table, allowance=ALLOWANCE)
        if attempt.error is not None:  # These goals need the others, to bind a variable.
            continue
        if table.answers:
            answer = table.answers[0]
            for slot, value in zip(
                slots, answer.values if isinstance(answer, Residual) else answer
            ):
                env[slot] = value if is_ground([value]) else head[slot]
        elif table.complete:
            names = [
                describe_term(term) if is_ground([term]) else "_" if name is HIDDEN else name
                for term, name in zip(env, rule.names)
            ]
            failing = replace(goal, args=fill(goal.args, env)) if isinstance(goal, Call) else goal
            yield describe_node(goal, names), failing
            return
