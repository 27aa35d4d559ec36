"""Finds what rules some goals out: constraints, odd loops, or the goals themselves.

Each is narrowed down in the same way: leave some out, and see if there is still no model.

The first line, with all the others under it, is made by `_without_constraints` if no constraint is
to blame. Otherwise `_with_constraints` makes it, once the explanation is read.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import TypeVar

from ..common.abandon import Attempt
from ..common.literals import FALSE, TRUE, Literal
from ..encode.extension import Extension, holds
from ..errors import TimeLimitError
from ..handlers.branches.branch import Branch
from ..handlers.handler import Handler
from ..language.trees.constraints import Constraint
from ..language.trees.describe import describe_node
from ..language.trees.tree import Call, Rule, Unify, all_of
from ..language.written.forms import Definition
from ..program.procedures import Procedure
from ..query.query import Query
from ..query.question import Question, goal_literal
from ..resolve.odd_loops import odd_loops
from ..search.interface import TooHard
from ..terms.core import blank, resolve_all, unify
from ..unknowns.candidates import assignos_below
from ..unknowns.program import UnknownsProgram
from .attempts import attempts
from .explanation import Claim, Explanation, Instances
from .instances import Clash

Item = TypeVar("Item")

#: How much fuel may go into resolving some of the goals, which may be endless without the others.
SUBSET_ALLOWANCE = 100_000
#: The text shows the instances that clash if finding them takes at most this many searches, and
#: if there are at most this many.
MOST_SEARCHES, MOST_INSTANCES_SHOWN = 120, 30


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


class Blame:
    """For a question whose goals have no model. Some of the goals are named by their positions."""

    def __init__(self, query: Query, question: Question) -> None:
        self._query, self._question = query, question
        self._literals: dict[tuple[int, ...], Literal] = {}

    def _literal_of(self, positions: tuple[int, ...]) -> Literal:
        if positions not in self._literals:
            self._literals[positions] = self._resolve(positions)
        return self._literals[positions]

    @property
    def _all_goals(self) -> Literal:
        return self._literal_of(tuple(range(len(self._question.goals))))

    def _later(self, work: Callable[[], Item]) -> Item:
        """Runs the work for a part that is worked out only when it is read.

        If an earlier try was cut off, the query starts afresh, and the known literals are void.
        """
        self._literals, known = {}, self._literals
        if not self._query.resume():
            self._literals = known
        return self._query.do(work)

    def explanation(self) -> Explanation:
        query, all_goals = self._query, self._all_goals
        unconstrained = query.work.extension_with([])
        goals = self._fewest_goals(lambda literal: self._fails(query.extension, literal))
        if self._fails(unconstrained, all_goals):
            root = self._without_constraints()
            names = self._assignos_between(goals)
            return Explanation(False, names, root, goals, partial(self._instances, goals, None))
        handlers = query.work.hard_handlers()
        needed = named = self._fewest_constraints(unconstrained, self._literal_of(goals), handlers)
        # With all the goals, fewer constraints may be enough than with those to blame.
        if len(needed) > 1 and len(goals) < len(self._question.goals):
            named = self._fewest_constraints(unconstrained, all_goals, self._handlers_of(needed))
        return Explanation(
            False,
            tuple(each.name for each in named),
            partial(self._with_constraints, goals, needed),
            goals,
            partial(self._instances, goals, needed),
        )

    def _assignos_between(self, positions: tuple[int, ...]) -> tuple[str, ...]:
        """Those that give unknowns to several of these goals, which may ask for two values.

        An unknown has one value with no constraint to say so, and so that bound cannot be dropped.
        """
        dependencies = self._query.dependencies
        if not isinstance(program := dependencies.rewriter, UnknownsProgram):
            return ()
        goals = [self._question.goals[position] for position in positions]
        callees = [dependencies.written.procedure(x.target) for x in goals if isinstance(x, Call)]
        counts = Counter(each for own in callees for each in {own.target, *assignos_below(own)})
        return tuple([each.name for each in program.assignments if counts[each] > 1])

    def _handlers_of(self, constraints: Sequence[Constraint] | None) -> list[Handler]:
        """With None, those of all the hard constraints."""
        handlers = self._query.work.hard_handlers()
        return [each for each in handlers if constraints is None or each.constraint in constraints]

    def _fails(self, extension: Extension, literal: Literal) -> bool:
        return extension.solve([extension.assumption(literal)]) is None

    def _resolve(self, positions: tuple[int, ...]) -> Literal:
        """The literal for some of the goals. `TRUE` if they cannot be resolved on their own."""
        question, resolver = self._question, self._query.resolver
        if len(positions) == len(question.goals):
            return goal_literal(self._query, question.rule)
        body = all_of([*(question.goals[position] for position in positions), question.result])
        rule = replace(question.rule, body=body)
        table = resolver.table(rule, ((),), 0)
        with Attempt():  # These goals may need the others, to bind or to guard their variables.
            resolver.decide(table, allowance=SUBSET_ALLOWANCE)
            if table.complete and not self._may_raise(rule):
                return table.found.get((), FALSE)
        return TRUE

    def _may_raise(self, rule: Rule) -> bool:
        """Whether a rule gets to a failure, which would then count as false without a word."""
        query = self._query
        calls = (
            query.resolver.failing_call(rule, ((),), 0, place) for place in query.failure_places()
        )
        return any(
            next(query.failing_answers(Branch(), call, in_full=False), None)
            for call in calls
            if call
        )

    def _fewest_goals(self, fails: Callable[[Literal], bool]) -> tuple[int, ...]:
        def enough(some: list[int]) -> bool:
            return fails(self._literal_of(tuple(some)))

        kept = list(range(len(self._question.goals)))
        if fails(TRUE):
            return ()
        # A goal may become spare once another has gone that needed it for a variable.
        while len(fewer := _minimal(kept, enough)) < len(kept):
            kept = fewer
        return tuple(kept)

    def _fewest_constraints(
        self, unconstrained: Extension, goal: Literal, handlers: list[Handler]
    ) -> list[Constraint]:
        if self._fails(unconstrained, goal):
            return []
        for handler in handlers:
            if _is_violated_directly(unconstrained, handler, goal):
                return [handler.constraint]

        def enough(constraints: list[Constraint]) -> bool:
            own = self._handlers_of(constraints)
            return self._fails(self._query.work.extension_with(own), goal)

        return _minimal(list(dict.fromkeys(each.constraint for each in handlers)), enough)

    def _clash(
        self, goals: tuple[int, ...], constraints: list[Constraint] | None, effort: float = math.inf
    ) -> Clash:
        return Clash(self._query, self._handlers_of(constraints), self._literal_of(goals), effort)

    def _instances(self, goals: tuple[int, ...], constraints: list[Constraint] | None) -> Instances:
        found = self._later(lambda: self._clash(goals, constraints).find())
        return tuple((each.constraint.name, each.values()) for each in found)

    # The lines.

    def _with_constraints(self, goals: tuple[int, ...], constraints: list[Constraint]) -> Claim:
        """It shows the instances that clash if that is cheap, and else names the constraints."""
        these = "this constraint" if len(constraints) == 1 else "these constraints together"
        blamed = [Claim(self._text(position), "goal") for position in goals]
        root = Claim(f"The goals do not hold: no model with them meets {these}.", grounds=blamed)
        with suppress(TimeLimitError):
            if claim := self._later(partial(self._with_instances, root, goals, constraints)):
                return claim
        root.grounds += [Claim(each.name, f"defined at {each.origin}") for each in constraints]
        return root

    def _with_instances(
        self, root: Claim, goals: tuple[int, ...], constraints: list[Constraint]
    ) -> Claim | None:
        with suppress(TooHard):
            clash = self._clash(goals, constraints, MOST_SEARCHES)
            found = clash.find()
            if len(found) == 1:
                shows_the_goals = all(each.text in found[0].text() for each in root.grounds)
                grounds = [*([] if shows_the_goals else root.grounds), clash.claim(found[0])]
                return Claim("The goals do not hold: they violate a constraint.", grounds=grounds)
            if len(found) <= MOST_INSTANCES_SHOWN:
                claims = [clash.claim(each, among_others=True) for each in found]
                return Claim(root.text, grounds=[*root.grounds, *claims])
        return None

    def _text(self, position: int) -> str:
        return describe_node(self._question.goals[position], self._question.rule.names)

    def _without_constraints(self) -> Claim:
        """For goals that have no model even if every constraint is left out."""
        goal = self._all_goals
        loops = odd_loops(list(self._query.dependencies.procedures.values()))
        fails_with = partial(self._fails_with_loops, loops)
        if loops and fails_with(loops, TRUE):
            goal, verdict = TRUE, "the program has no stable model, because of an odd loop"
        elif not fails_with([], goal):
            verdict = "an odd loop removes every model with them"
        else:
            return self._among_goals(self._fewest_goals(partial(fails_with, [])))
        grounds = [
            Claim(f"odd loop through {target.name}", f"defined at {target.origin}")
            for loop in _minimal(loops, lambda active: fails_with(active, goal))
            for target in (procedure.target for procedure in loop)
            if isinstance(target, Definition)
        ]
        return Claim(f"The goals do not hold: {verdict}.", grounds=grounds)

    def _fails_with_loops(
        self, loops: list[list[Procedure]], active: list[list[Procedure]], goal: Literal
    ) -> bool:
        """Whether `goal` has no model, if of all the odd `loops` only those `active` remove any."""
        query = self._query
        switched_off = {procedure for loop in loops if loop not in active for procedure in loop}
        extension = Extension(query.resolver, guarded=switched_off)
        extension.completion.load(chain.from_iterable(query.work.on_odd_loops().values()))
        return extension.solve([extension.completion.literal(goal)]) is None

    def _among_goals(self, positions: tuple[int, ...]) -> Claim:
        """For goals that have no model whatever the constraints and the odd loops are."""
        claims = {self._question.goals[n]: Claim(self._text(n)) for n in positions}
        equations = [goal for goal in claims if isinstance(goal, Unify)]
        others = [goal for goal in claims if not isinstance(goal, Unify)]
        call = others[0] if len(others) == 1 else None
        if isinstance(call, Call) and self._is_underived(call, positions):
            verdict = "no rule derives this"
            claims[call].grounds = attempts(self._query.resolver, self._applied(equations, call))
        else:
            verdict = "these exclude each other" if len(claims) > 1 else "this is true in no model"
            if isinstance(call, Call) and self._query.dependencies.rewriter is not None:
                # A value that is no option of an unknown is left for the search to refuse.
                claims[call].grounds = attempts(
                    self._query.resolver, self._applied(equations, call)
                )
        return Claim(f"The goals do not hold: {verdict}.", grounds=list(claims.values()))

    def _is_underived(self, call: Call, positions: tuple[int, ...]) -> bool:
        """Whether resolution alone shows that the goals fail, and no search is needed for that."""
        resolver = self._query.resolver
        return not resolver.dependencies.procedure(call.target).component.model_dependent or (
            resolver.ground.is_certain(self._literal_of(positions) ^ 1)
        )

    def _applied(self, equations: list[Unify], call: Call) -> Call:
        env = blank(self._question.rule.size)
        for equation in equations:
            unify(*equation.args, env)
        return replace(call, args=resolve_all(call.args, env))


def _is_violated_directly(unconstrained: Extension, handler: Handler, goal: Literal) -> bool:
    """Whether the goals force the literals of some instance, whatever else is chosen."""
    handler = unconstrained.adopt(handler)
    assumed = [unconstrained.assumption(goal)]
    witness = unconstrained.solve(assumed)
    assert witness is not None
    handler = handler.renumbered(lambda listing: listing.where(lambda lit: holds(witness, lit)))
    violated = handler.all_nogoods()
    # An instance is forced unless some model of the goals makes one of its literals false.
    doubtful = {literal ^ 1 for nogood in violated for literal in nogood if literal != TRUE}
    avoidable = {literal ^ 1 for literal, _ in unconstrained.each_possible(assumed, list(doubtful))}
    return any(map(avoidable.isdisjoint, violated))
