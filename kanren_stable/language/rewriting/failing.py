"""Writes the rule that says where a call gets as far as an expression that raises.

For `r(x) :- a(x), b(x), 10 // x > 1`, where `b` has an expression of its own, that is

    failing_r(x, f) :- a(x), failing_b(x, f).
    failing_r(x, f) :- a(x), b(x), "10 // x > 1 raises f".

The result is an ordinary rule. So recursion, choices and waiting goals need no case of their own,
and each answer comes with the literal on which it holds. The goals after the failing one are run
only as far as they must be to bind what it, or an earlier goal, waits for.

A *place* is the relation, constraint or query in which an expression was written, as in
`Rule.where`. Each such rule looks for the failures of one place.
"""

from __future__ import annotations

from collections.abc import Callable, Container, Iterator
from dataclasses import replace

from ...host.variables import new_variable
from ...terms.core import REFS, Terms
from ..expressions import compares_terms
from ..trees.tree import (
    HIDDEN,
    Aggregate,
    All,
    AsNeeded,
    Awaited,
    Call,
    Cutoff,
    Differ,
    DistinctAnswers,
    Either,
    Evaluation,
    Every,
    Failing,
    Leaf,
    Node,
    Not,
    Opaque,
    Producer,
    Raises,
    Rule,
    Target,
    Test,
    Unify,
    Verify,
    all_of,
    inputs_of,
)

#: The place of an opaque goal, which may run anything.
ANYWHERE = "anywhere"
#: With more sides than this, `|` over aggregates works out each side whatever the others give.
MOST_GUARDED_SIDES = 64


class Quietly(str):
    """The place of a copy of a test, which is there only as a guard. It fails without a word."""


def place_of(leaf: Leaf) -> str | None:
    """The place under which the failures of the goal's own expression are noted, if it has any."""
    if isinstance(leaf, Evaluation) and type(leaf.where) is Quietly:
        return None
    if isinstance(leaf, Opaque):
        return None if leaf.logical else ANYWHERE
    if isinstance(leaf, (Differ, Unify)) and leaf.as_operator:
        return leaf.where
    if isinstance(leaf, Verify) and leaf.optional and compares_terms(leaf.expression, "=="):
        return None
    return leaf.where if isinstance(leaf, Evaluation) else None


def with_guards_as_goals(node: Node) -> Node:
    """Makes `a | b` over aggregates into "`a`, or else `~a & b`".

    `b` is then never worked out where `a` holds, and so has no failure there. The caller must not
    ask for this in a recursion through the aggregates, which would then have a negation in it.
    """
    if isinstance(node, Either):
        is_short = len(node.goals) <= MOST_GUARDED_SIDES
        goals = [
            with_guards_as_goals(goal) if is_short or not getattr(goal, "provided", None) else goal
            for goal in node.goals
        ]
        return Either(tuple(goals))
    if isinstance(node, All):
        return all_of(map(with_guards_as_goals, filter(None, (node.provided, *node.goals))))
    return node


def failing_rule(
    target: Failing, rule: Rule, reaches: Callable[[Target], bool], on_its_loop: Container[Target]
) -> Rule:
    """`reaches` says whether a callee may get to an expression of the target's place.

    `on_its_loop` are the callees on a loop through negation with this rule.
    """
    writer = _FailingRuleMaker(target, rule, reaches, on_its_loop)
    body = Either(tuple(writer.paths(rule.body, ())))
    return Rule(rule.where, (*rule.head, writer.failure), tuple(writer.names), body)


class _FailingRuleMaker:
    """Writes one failing rule. It has the slots of the original rule, and then hidden ones."""

    def __init__(
        self,
        target: Failing,
        rule: Rule,
        reaches: Callable[[Target], bool],
        on_its_loop: Container[Target],
    ) -> None:
        self._target = target
        self._place = target.place
        self._reaches = reaches
        self._on_its_loop = on_its_loop
        self.names = list(rule.names)
        #: The last parameter of the new rule.
        self.failure = self._new_slots(1)[0]

    def _as_guard(self, node: Node) -> Node:
        """An earlier goal, as the guard of a later one that may fail.

        In `a :- not b, 1 // 0` with `b :- not a`, the guard `not b` is false only because the
        failure counts as false. So a guard on such a loop, if it may itself get to a failure,
        rules out only what is certain.
        """
        if isinstance(node, (All, Either)):
            return replace(node, goals=tuple(map(self._as_guard, node.goals)))
        if not isinstance(node, (Call, Not)) or node.target not in self._on_its_loop:
            return node
        unconditional = replace(node, ignores_literals=True)
        if self._target.ignores_literals:
            return unconditional
        inner = Failing(node.target, self._place, ignores_literals=True)
        return Either((node, All((unconditional, Call(inner, (*node.args, *self._new_slots(1)))))))

    def _new_slots(self, count: int) -> Terms:
        first = len(self.names)
        self.names += [HIDDEN] * count
        return tuple([REFS[slot] for slot in range(first, first + count)])

    def paths(self, node: Node, later: tuple[Node, ...]) -> Iterator[Node]:
        """A conjunction for each way in which `node` can fail. The goals in `later` follow it."""
        guard = [node.provided] if isinstance(node, (All, Aggregate)) and node.provided else []
        if isinstance(node, Either):
            for branch in node.goals:
                yield from self.paths(branch, later)
        elif isinstance(node, All):
            for position, goal in enumerate(node.goals):
                for path in self.paths(goal, node.goals[position + 1 :] + later):
                    yield all_of([*guard, *map(self._as_guard, node.goals[:position]), path])
        else:
            waking = _waking(later)
            for goals in self._own_paths(node, waking):
                yield All((*guard, *goals))

    def _own_paths(self, leaf: Leaf, waking: Node) -> Iterator[tuple[Node, ...]]:
        """The goals for each way in which a leaf can fail: by itself, or in what it calls."""
        failing = self._as_failing(leaf)
        if failing is not None:
            yield failing, waking
        elif isinstance(leaf, Test):
            for calls in self._inner_calls(leaf):
                yield Awaited(inputs_of(leaf), leaf.where), waking, *calls

    def _as_failing(self, leaf: Leaf) -> Node | None:
        """The one goal that gives the failures of `leaf`, if there is such a goal."""
        place = place_of(leaf)
        if isinstance(leaf, Differ) and place is not None:
            leaf = replace(leaf.as_expression, args=leaf.args)
        if isinstance(leaf, Opaque) and place is not None:
            variables, args = (*leaf.variables, new_variable()), (*leaf.args, self.failure)
            return replace(leaf, variables=variables, args=args, failing_place=self._place)
        if isinstance(leaf, Evaluation) and place == self._place:
            return Raises((self.failure, *inputs_of(leaf)), leaf.where, leaf)
        if isinstance(leaf, Call) and self._reaches(leaf.target):
            return self._failing(leaf.target, leaf.args)
        return None

    def _inner_calls(self, test: Test) -> Iterator[tuple[Call, ...]]:
        """The calls for each way in which a negation, an aggregate or `forallo` can fail inside."""
        if isinstance(test, Not) and not test.at_once and self._reaches(test.target):
            yield (self._failing(test.target, test.args),)
        elif isinstance(test, (Aggregate, DistinctAnswers)) and self._reaches(test.target):
            given = (
                inputs_of(test)[: test.shared] if isinstance(test, Aggregate) else inputs_of(test)
            )
            yield (self._failing(test.target, self._filled(test.target, given)),)
        elif isinstance(test, Every):
            args = self._filled(test.conditions, test.args)
            if self._reaches(test.conditions):
                yield (self._failing(test.conditions, args),)
            if self._reaches(test.goals):
                yield Call(test.conditions, args), self._failing(test.goals, args)

    def _filled(self, rule: Rule, given: Terms) -> Terms:
        """Arguments for `rule`: those that are given, and new slots for the rest."""
        return (*given, *self._new_slots(len(rule.head) - len(given)))

    def _failing(self, target: Target, args: Terms) -> Call:
        return Call(replace(self._target, target=target), (*args, self.failure))


def _waking(later: tuple[Node, ...]) -> Node:
    """Runs the `later` goals that can bind variables, for as long as an earlier goal waits."""
    binders = [goal for goal in later if isinstance(goal, Producer) or not isinstance(goal, Test)]
    return All((Cutoff((), ""), AsNeeded(tuple(binders))))
