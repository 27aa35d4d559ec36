"""What rules some goals out: constraints, odd loops, or the goals themselves."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

from ..common.abandon import Attempt
from ..common.literals import FALSE, TRUE, Literal
from ..encode.extension import Extension, holds
from ..errors import TimeLimitError
from ..handlers.branch import Branch
from ..handlers.handler import Handler
from ..language.constraints import Constraint
from ..language.describe import describe_node
from ..language.forms import Definition
from ..language.tree import Call, Rule, Unify, all_of
from ..program.procedures import Procedure
from ..query.query import Query
from ..query.question import Question, goal_literal
from ..resolve.odd_loops import odd_loops
from ..search.interface import TooHard
from ..terms.core import blank, resolve_all, unify
from .attempts import attempts
from .explanation import Claim, Explanation
from .instances import Clash

Item = TypeVar("Item")

#: How much work may go into resolving some of the goals, which may be endless without the others.
SUBSET_ALLOWANCE = 100_000
#: A rendering shows the instances if they take at most this many searches, and are this few.
CHEAP, FEW = 120, 30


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
    def __init__(self, query: Query, question: Question) -> None:
        self._query, self._question = query, question
        self._literals: dict[tuple[int, ...], Literal] = {}

    def _literal_of(self, positions: tuple[int, ...]) -> Literal:
        if positions not in self._literals:
            self._literals[positions] = self._resolve(positions)
        return self._literals[positions]

    @property
    def _everything(self) -> Literal:
        return self._literal_of(tuple(range(len(self._question.goals))))

    def _later(self, work: Callable[[], Item]) -> Item:
        """For a part that is worked out when it is read. An earlier try may have been cut off."""
        self._literals, known = {}, self._literals
        if not self._query.resume():
            self._literals = known
        return self._query.do(work)

    def explanation(self) -> Explanation:
        query, goal = self._query, self._everything
        free = query.work.extension_with([])
        goals = self._fewest_goals(lambda literal: self._fails(query.extension, literal))
        if self._fails(free, goal):
            return Explanation(
                False, (), self._without_constraints(), goals, partial(self._instances, goals, None)
            )
        # With all the goals, fewer constraints may be enough than with those to blame.
        needed = named = self._fewest_constraints(
            free, self._literal_of(goals), query.work.hard_handlers()
        )
        if len(needed) > 1 and len(goals) < len(self._question.goals):
            own = [each for each in query.work.hard_handlers() if each.constraint in needed]
            named = self._fewest_constraints(free, goal, own)
        these = "this constraint" if len(needed) == 1 else "these constraints together"
        root = Claim(f"The goals do not hold: no model with them meets {these}.")
        root.grounds = [Claim(each.name, f"defined at {each.origin}") for each in needed]
        names, details = (
            tuple(each.name for each in named),
            partial(self._with_instances, root, goals, needed),
        )
        return Explanation(False, names, details, goals, partial(self._instances, goals, needed))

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
        query = self._query
        calls = (query.resolver.failing_call(rule, ((),), 0, place) for place in query.places())
        return any(
            next(query.failures(Branch(), call, in_full=False), None) for call in calls if call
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
        self, free: Extension, goal: Literal, handlers: list[Handler]
    ) -> list[Constraint]:
        if self._fails(free, goal):
            return []
        for handler in handlers:
            if _is_violated_directly(free, handler, goal):
                return [handler.constraint]

        def enough(constraints: list[Constraint]) -> bool:
            own = [each for each in handlers if each.constraint in constraints]
            return self._fails(self._query.work.extension_with(own), goal)

        return _minimal(list(dict.fromkeys(each.constraint for each in handlers)), enough)

    def _clash(
        self, goals: tuple[int, ...], constraints: list[Constraint] | None, *effort: float
    ) -> Clash:
        query = self._query
        handlers = [
            each
            for each in query.work.hard_handlers()
            if constraints is None or each.constraint in constraints
        ]
        return Clash(query, handlers, self._literal_of(goals), *effort)

    def _instances(self, goals: tuple[int, ...], constraints: list[Constraint] | None) -> Any:
        found = self._later(lambda: self._clash(goals, constraints).find())
        return tuple((each.constraint.name, each.values()) for each in found)

    def _with_instances(
        self, root: Claim, goals: tuple[int, ...], constraints: list[Constraint]
    ) -> Claim:
        blamed = [Claim(self._text(position), "goal") for position in goals]

        def with_instances() -> Claim | None:
            with suppress(TooHard):
                clash = self._clash(goals, constraints, CHEAP)
                found = clash.find()
                if len(found) == 1:
                    violation = "The goals do not hold: they violate a constraint."
                    is_plain = all(each.text in found[0].text() for each in blamed)
                    return Claim(
                        violation, grounds=[*([] if is_plain else blamed), clash.claim(found[0])]
                    )
                if len(found) <= FEW:
                    claims = [clash.claim(each, among_others=True) for each in found]
                    return Claim(root.text, grounds=[*blamed, *claims])
            return None

        with suppress(TimeLimitError):
            if claim := self._later(with_instances):
                return claim
        return Claim(root.text, grounds=[*blamed, *root.grounds])

    def _text(self, position: int) -> str:
        return describe_node(self._question.goals[position], self._question.rule.names)

    def _without_constraints(self) -> Claim:
        query, goal = self._query, self._everything
        loops = odd_loops(list(query.dependencies.procedures.values()))

        def rule_out(goal: Literal, active: list[list[Procedure]]) -> bool:
            lifted = {procedure for loop in loops if loop not in active for procedure in loop}
            extension = Extension(query.resolver, guarded=lifted)
            extension.completion.load(
                [each for found in query.work.on_odd_loops().values() for each in found]
            )
            return extension.solve([extension.completion.literal(goal)]) is None

        if loops and rule_out(TRUE, loops):
            goal, verdict = TRUE, "the program has no stable model, because of an odd loop"
        elif not rule_out(goal, []):
            verdict = "an odd loop removes every model with them"
        else:
            return self._among_goals(self._fewest_goals(lambda literal: rule_out(literal, [])))
        grounds = [
            Claim(f"odd loop through {target.name}", f"defined at {target.origin}")
            for loop in _minimal(loops, lambda active: rule_out(goal, active))
            for target in (procedure.target for procedure in loop)
            if isinstance(target, Definition)
        ]
        return Claim(f"The goals do not hold: {verdict}.", grounds=grounds)

    def _is_underived(self, call: Call, positions: tuple[int, ...]) -> bool:
        resolver = self._query.resolver
        return not resolver.dependencies.procedure(call.target).component.model_dependent or (
            resolver.ground.is_certain(self._literal_of(positions) ^ 1)
        )

    def _among_goals(self, positions: tuple[int, ...]) -> Claim:
        grounds = {self._question.goals[n]: Claim(self._text(n)) for n in positions}
        calls = [goal for goal in grounds if not isinstance(goal, Unify)]
        if (
            len(calls) == 1
            and isinstance(calls[0], Call)
            and self._is_underived(calls[0], positions)
        ):
            verdict, env = "no rule derives this", blank(self._question.rule.size)
            for goal in grounds:
                if isinstance(goal, Unify):
                    unify(*goal.args, env)
            call = replace(calls[0], args=resolve_all(calls[0].args, env))
            grounds[calls[0]].grounds = attempts(self._query.resolver, call)
        else:
            verdict = "these exclude each other" if len(grounds) > 1 else "this is true in no model"
        return Claim(f"The goals do not hold: {verdict}.", grounds=list(grounds.values()))


def _is_violated_directly(free: Extension, handler: Handler, goal: Literal) -> bool:
    """Whether the goals force the literals of some instance, whatever else is chosen."""
    handler = free.adopt(handler)
    assumed = [free.assumption(goal)]
    witness = free.solve(assumed)
    assert witness is not None
    handler = handler.renumbered(lambda listing: listing.where(lambda lit: holds(witness, lit)))
    violated = handler.all_nogoods()
    doubtful = {literal ^ 1 for nogood in violated for literal in nogood if literal != TRUE}
    avoidable = {literal ^ 1 for literal, _ in free.each_possible(assumed, list(doubtful))}
    return any(map(avoidable.isdisjoint, violated))
