"""What rules some goals out: constraints, odd loops, or the goals themselves."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeVar

from ..ask.posing import goal_literal
from ..emit.handlers import Handler
from ..errors import must_surface
from ..extend.extension import Extension, holds
from ..language.constraints import Constraint
from ..language.describe import describe_call, describe_node
from ..language.expressions import derivable
from ..language.forms import Definition
from ..language.tree import All, Call, Node, Rule, Unify
from ..literals import FALSE, TRUE, Literal
from ..query import Query
from ..resolve.dependencies import Procedure
from ..resolve.odd_loops import odd_loops
from ..terms.core import blank, fill
from .explanation import Claim, Explanation

Item = TypeVar("Item")

#: How much work may go into resolving some of the goals, which may be endless without the others.
SUBSET_ALLOWANCE = 100_000


def _minimal(items: Sequence[Item], enough: Callable[[list[Item]], bool]) -> list[Item]:
    """A part of `items` that is `enough`, with no member to spare. It drops large runs first."""
    kept, size = list(items), len(items)
    while size > 1:
        size, start = (size + 1) // 2, 0
        while start < len(kept) and len(kept) > 1:
            rest = kept[:start] + kept[start + size :]
            if rest and enough(rest):
                kept = rest
            else:
                start += size
    return kept


def blame(query: Query, rule: Rule) -> Explanation:
    goal = goal_literal(query, rule)
    free = query.extension_with([])
    if free.solve([free.assumption(goal)]) is None:
        return Explanation(False, (), _without_constraints(query, rule, goal))
    for handler in query.handlers:
        if instance := _violated_directly(free, handler, goal):
            constraint = handler.constraint
            violation = Claim(f"{constraint.name}: {instance}", f"defined at {constraint.origin}")
            root = Claim("The goals do not hold: they violate a constraint.", grounds=[violation])
            return Explanation(False, (constraint.name,), root)

    def enough(constraints: list[Constraint]) -> bool:
        extension = query.extension_with([h for h in query.handlers if h.constraint in constraints])
        return extension.solve([extension.assumption(goal)]) is None

    blamed = _minimal(list(dict.fromkeys(h.constraint for h in query.handlers)), enough)
    these = "this constraint" if len(blamed) == 1 else "these constraints together"
    root = Claim(
        f"The goals do not hold: no model with them meets {these}.",
        grounds=[Claim(each.name, f"defined at {each.origin}") for each in blamed],
    )
    return Explanation(False, tuple(each.name for each in blamed), root)


def _violated_directly(free: Extension, handler: Handler, goal: Literal) -> str | None:
    """An instance whose literals the goals force, whatever else is chosen."""
    handler = free.adopt(handler)
    assumed = [free.assumption(goal)]
    witness = free.solve(assumed)
    assert witness is not None
    true = {e[0] for source in handler.sources for e in source.listing.rows if holds(witness, e[0])}
    avoidable = free.each_possible(assumed, [literal ^ 1 for literal in true if literal != TRUE])
    forced = true - {literal ^ 1 for literal, _ in avoidable}
    handler = handler.renumbered(lambda listing: listing.where(forced.__contains__))
    given = list(dict.fromkeys(ref for source in handler.sources for ref in source.refs))
    refs = [*given, *derivable(handler.tests, given)]
    constraint = handler.constraint
    texts = []
    for row in handler.join(outputs=refs).run()[:100]:
        env = blank(len(constraint.names))
        for ref, value in zip(refs, row[handler.width :]):
            env[ref.slot] = value
        calls = (
            describe_call(e.target, fill(e.args, env), positive=e.positive)
            for e in constraint.emitters
        )
        texts.append(", ".join(calls) or "always")
    return min(texts, default=None)


def _without_constraints(query: Query, rule: Rule, goal: Literal) -> Claim:
    loops = odd_loops(list(query.dependencies.procedures.values()))

    def rule_out(goal: Literal, active: list[list[Procedure]]) -> bool:
        lifted = {procedure for loop in loops if loop not in active for procedure in loop}
        extension = Extension(query.resolver, guarded=lifted)
        extension.completion.load(
            [each for found in query.odd_instances.values() for each in found]
        )
        return extension.solve([extension.completion.literal(goal)]) is None

    if loops and rule_out(TRUE, loops):
        goal, verdict = TRUE, "the program has no stable model, because of an odd loop"
    elif not rule_out(goal, []):
        verdict = "an odd loop removes every model with them"
    else:
        return _blame_goals(query, rule, lambda literal: rule_out(literal, []))
    grounds = [
        Claim(f"odd loop through {target.name}", f"defined at {target.origin}")
        for loop in _minimal(loops, lambda active: rule_out(goal, active))
        for target in (procedure.target for procedure in loop)
        if isinstance(target, Definition)
    ]
    return Claim(f"The goals do not hold: {verdict}.", grounds=grounds)


def _blame_goals(query: Query, rule: Rule, rule_out: Callable[[Literal], bool]) -> Claim:
    resolver = query.resolver
    *goals, result = rule.body.goals if isinstance(rule.body, All) else [rule.body]

    def literal_of(some: list[Node]) -> Literal:
        part = replace(rule, body=All((*some, result)))
        table = resolver.table(resolver.memo(part), ((),), 0)
        try:
            resolver.scheduler.decide(table, allowance=SUBSET_ALLOWANCE)
        except Exception as error:  # These goals need the others, to bind or guard their variables.
            if must_surface(error):
                raise
            return TRUE
        return table.found.get((), FALSE) if table.complete else TRUE

    blamed = _minimal(goals, lambda some: rule_out(literal_of(some)))
    grounds = [Claim(describe_node(goal, rule.names)) for goal in blamed]
    calls = [goal for goal in blamed if not isinstance(goal, Unify)]
    if len(calls) == 1 and isinstance(calls[0], Call) and literal_of(blamed) == FALSE:
        verdict = "no rule derives this"
    else:
        verdict = "these exclude each other" if len(blamed) > 1 else "this is true in no model"
    return Claim(f"The goals do not hold: {verdict}.", grounds=grounds)
