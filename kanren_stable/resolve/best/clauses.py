"""Tells which answers of its calls a clause can do without, if only its own best ones are wanted.

It starts from the hope that each value which a call gives is only carried. Where that fails, as for
a value that is looked up in a table or has no trend, the value becomes a key, and it tries again.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from ...language.expressions import Expression, compares_terms, negation, rewrite
from ...language.trees.describe import describe_node
from ...language.trees.tree import (
    HIDDEN,
    Aggregate,
    AggregateTest,
    AggregateValues,
    Call,
    Compute,
    Evaluation,
    Producer,
    Rule,
    Target,
    Verify,
    inputs_of,
)
from ...terms.core import Ref, Term, Terms, fill, parts_of, variables
from ..compiled.normal_form import Mode, Subgoal
from .conditions import Condition, Place
from .outcomes import Declined
from .ranks import GREATEST, LEAST
from .trends import Flow, Part, Source, flow_from, flow_of, flow_of_test, tuple_items


@dataclass(frozen=True)
class RankedCall:
    """A call of which only the best answer for each key is wanted."""

    target: Target
    mode: Mode
    #: The positions of the arguments that are not part of the key.
    carried: frozenset[int]
    #: What the rank consists of, first to last. If it is empty, any one answer will do.
    order: tuple[Part, ...]
    #: Which is the best: the `GREATEST` or the `LEAST`.
    direction: int
    #: Whether it gives the total of an aggregate on a loop, and so has just one answer for a key.
    is_total: bool = False
    #: If its caller needs each value of some argument: why, as a clause.
    reason: str = field(default="", compare=False)


class Use(NamedTuple):
    """A goal that takes the best answers of a call. For an aggregate, that is its rule."""

    subgoal: Subgoal
    target: Target
    args: Terms


@dataclass
class RankedClause:
    rule: Rule
    head: Terms
    goals: Sequence[Use | Subgoal]
    #: By the number of each `Use`, how its answers are to be ranked.
    calls: dict[int, RankedCall]
    #: The variables that depend on carried values.
    carried: frozenset[Ref]
    #: What must hold for that ranking to be right.
    conditions: list[tuple[Condition, Place]]
    #: Whether its value may stop improving although that of some call goes on.
    may_level_off: bool
    #: For each value that it computes with, and that is not carried: why, as a clause.
    reasons: list[str]


def expression_of(subgoal: Subgoal) -> Expression:
    """What a goal works out or tests, over the clause's own variables."""
    node = subgoal.node
    assert isinstance(node, (Compute, AggregateValues, Verify, AggregateTest))
    inputs = subgoal.args[1:] if isinstance(node, Producer) else subgoal.args
    expression = rewrite(node.expression, lambda term: fill([term], inputs)[0])
    return negation(expression) if isinstance(node, Verify) and not node.expected else expression


def rank_clause(
    call: RankedCall, rule: Rule, head: Terms, goals: Sequence[Use | Subgoal]
) -> RankedClause:
    """Raises `Declined` if the clause needs more than the best value of one of its aggregates."""
    keys: dict[tuple[int, int], str] = {}
    while True:
        try:
            return _Attempt(call, rule, head, goals, keys).clause()
        except _ValuesNeeded as needed:
            for source in needed.sources:
                use = goals[source.goal]
                assert isinstance(use, Use)
                if isinstance(use.subgoal.node, Aggregate):
                    raise Declined(needed.reason) from None
                keys[source.goal, source.part.position] = needed.reason


class _ValuesNeeded(Exception):
    """The clause needs each value of these sources, and not only the best."""

    def __init__(self, sources: Iterable[Source], reason: str) -> None:
        self.sources, self.reason = list(sources), reason


class _Attempt:
    """One pass over a clause. `keys` says, by goal and position, why values are not carried."""

    def __init__(
        self,
        call: RankedCall,
        rule: Rule,
        head: Terms,
        goals: Sequence[Use | Subgoal],
        keys: dict[tuple[int, int], str],
    ) -> None:
        self._call, self._rule, self._head, self._goals, self._keys = call, rule, head, goals, keys
        self._flows: dict[Ref, Flow] = {}
        #: For each `Use`, the positions that it carries.
        self._carried: dict[int, set[int]] = {}
        self._tests: list[tuple[Flow, Subgoal]] = []
        self._conditions: dict[tuple[Condition, Place], None] = {}
        self._reasons: list[str] = []
        #: The first goal that has made a value with no trend.
        self._culprit: Subgoal | None = None

    def clause(self) -> RankedClause:
        for number, goal in enumerate(self._goals):
            if isinstance(goal, Use):
                self._follow_use(number, goal)
            else:
                self._follow_goal(number, goal)
        key = [term for n, term in enumerate(self._head) if n not in self._call.carried]
        self._need(key, self._call.reason or self._place(_MAKES_KEY))
        rank = [each for part in self._call.order for each in self._in_head(part).in_order()]
        calls = {number: self._ranked(number, rank) for number in self._carried}
        first = rank[0].trends if rank else {}
        followed = {source.goal for source, trend in first.items() if trend.is_strict}
        carried = frozenset([ref for ref, flow in self._flows.items() if flow.trends])
        are_strict = all(trend.is_strict for flow in rank for trend in flow.trends.values())
        may_level_off = not (are_strict and followed.issuperset(calls))
        return RankedClause(
            self._rule,
            self._head,
            self._goals,
            calls,
            carried,
            list(self._conditions),
            may_level_off,
            self._reasons,
        )

    # From the calls' answers, forward through the goals.

    def _follow_use(self, number: int, use: Use) -> None:
        self._carried[number] = set()
        if isinstance(node := use.subgoal.node, Aggregate):
            default = use.subgoal.args[1 + node.shared :]
            self._need(default, self._place("makes it the default of an aggregate"))
        for position, arg in enumerate(use.args):
            if (number, position) not in self._keys and _only_names(arg, use.args, use.subgoal):
                self._carried[number].add(position)
                self._bind(arg, flow_from(Source(number, Part(position))))
            else:
                self._need([arg], self._joins_on(use.subgoal))

    def _follow_goal(self, number: int, goal: Subgoal) -> None:
        node, args = goal.node, goal.args
        if isinstance(node, (Compute, AggregateValues)) and _only_names(args[0], args[:1], goal):
            flow = flow_of(expression_of(goal), self._flows, number)
            if not all(trend.sign for trend in flow.trends.values()):
                self._culprit = self._culprit or goal
            self._bind(args[0], flow)
            if not all(self._flows[ref].trends for ref in variables(args[:1])):
                self._need(args[1:], self._joins_on(goal))  # A key may not come of such a value.
        elif is_test_for_nan(goal):
            pass  # No rank is a NaN.
        elif isinstance(node, (Verify, AggregateTest)):
            self._tests.append((flow_of_test(expression_of(goal), self._flows, number), goal))
        else:
            self._need(args, self._joins_on(goal))

    def _bind(self, pattern: Term, flow: Flow) -> None:
        if (items := tuple_items(pattern)) is None:
            self._flows[pattern] = flow
        for index, item in enumerate(items or ()):
            self._bind(item, flow.item(index))

    def _need(self, terms: Iterable[Term], reason: str) -> None:
        flows = [self._flows.get(ref, Flow()) for ref in variables(terms)]
        if sources := [source for flow in flows for source in flow.trends]:
            raise _ValuesNeeded(sources, reason)

    def _in_head(self, part: Part) -> Flow:
        flow = flow_of(self._head[part.position], self._flows, len(self._goals))
        for index in part.path:
            flow = flow.item(index)
        return flow

    # From the clause's own rank, back to that of each call.

    def _ranked(self, number: int, rank: list[Flow]) -> RankedCall:
        use = self._goals[number]
        assert isinstance(use, Use)
        order = self._order_for_rank(number, rank)
        for flow, test in self._tests:
            self._fit_test(number, order, flow, test)
        node, bound = use.subgoal.node, use.subgoal.bound
        reasons = {n: reason for (goal, n), reason in self._keys.items() if goal == number}
        # Most keys are nodes, and no user would ask why. One that is computed with may be a length.
        computed = [reasons[n] for n in reasons if self._is_computed_with(use.args[n])]
        self._reasons += computed
        call = RankedCall(
            use.target,
            tuple([bound.issuperset(variables([arg])) for arg in use.args]),
            frozenset(self._carried[number]),
            tuple(order),
            next(iter(order.values()), LEAST),
            isinstance(node, Aggregate),
            next(iter([*computed, *reasons.values()]), ""),
        )
        if isinstance(node, Aggregate) and not refines(whole_call(node), call):
            raise Declined(self._could_be_worse())
        return call

    def _order_for_rank(self, number: int, rank: list[Flow]) -> dict[Part, int]:
        """The parts by which a call's answers must be compared, each with its direction."""
        order: dict[Part, int] = {}
        may_tie = False
        for flow in rank:
            # An item counts only where the earlier ones tie, and so where their parts do.
            own = [
                source
                for source in flow.trends
                if source.goal == number
                and (may_tie or not any(part.contains(source.part) for part in order))
            ]
            if not own:
                continue
            trend = flow.trends[own[0]]
            direction = trend.sign * self._call.direction
            if may_tie:
                raise _ValuesNeeded(own, self._place(_TIES))
            if len(own) > 1 or not direction or -direction in order.values():
                raise _ValuesNeeded(own, self._could_be_worse())
            order[own[0].part] = direction
            may_tie = not trend.is_strict
            self._require(flow, Place(self._rule.where, flow is rank[0], flow is rank[-1]))
        return order

    def _fit_test(self, number: int, order: dict[Part, int], flow: Flow, test: Subgoal) -> None:
        """A test must hold for a better answer wherever it holds for a worse one."""
        for source, trend in flow.trends.items():
            if source.goal != number:
                continue
            if trend.sign and not order:
                order[source.part] = trend.sign
            first, direction = next(iter(order.items()), (source.part, None))
            if trend.sign != direction or not first.starts_with(source.part):
                reason = f"has the test {self._text(test)}, which a better value might fail"
                raise _ValuesNeeded([source], self._place(reason))
            self._require(flow, Place(self._rule.where))

    def _require(self, flow: Flow, place: Place) -> None:
        self._conditions |= dict.fromkeys([(each, place) for each in flow.conditions])

    # Reasons.

    def _is_computed_with(self, arg: Term) -> bool:
        """Whether an expression has it, or a compound in the head, or a call."""
        terms = [term for term in self._head if type(term) is not Ref]
        for goal in self._goals:
            if isinstance(goal, Subgoal) and isinstance(goal.node, Evaluation):
                terms += inputs_of(goal.node, goal.args)
            elif isinstance(goal, Subgoal) and isinstance(goal.node, Call):
                terms += goal.args[1:]  # The first is most often a node.
        inputs = variables(terms)
        return not set(inputs).isdisjoint(variables([arg]))

    def _place(self, what: str) -> str:
        return f"the {self._rule.where} {what}"

    def _text(self, goal: Subgoal) -> str:
        return describe_node(goal.node, ["_" if x is HIDDEN else x for x in self._rule.names])

    def _joins_on(self, goal: Subgoal) -> str:
        return self._place(f"needs the very value, for {self._text(goal)}")

    def _could_be_worse(self) -> str:
        goal = "" if self._culprit is None else f", in {self._text(self._culprit)}"
        return self._place(
            f"might make a worse value from a better one{goal}. The order is known to be kept only "
            "by +, by -, * and / with a value from elsewhere, by min, max and round, and by tuples"
        )


_MAKES_KEY = "computes with one of them an argument that its caller asks for"
_TIES = (
    "may make one value from two different ones, as min and round do, and a later item of its "
    "tuple would then decide between them"
)


def is_test_for_nan(goal: Subgoal) -> bool:
    """Whether it is the test that `language/rewriting/equality.py` puts after an equation."""
    node = goal.node
    return isinstance(node, Verify) and node.optional and compares_terms(node.expression, "==")


def _only_names(pattern: Term, args: Terms, goal: Subgoal) -> bool:
    """Whether one of a goal's `args` only names new variables, alone or in a tuple."""
    if (items := tuple_items(pattern)) is not None:
        return all(_only_names(item, args, goal) for item in items)
    uses = Counter(part for arg in args for part in parts_of(arg) if type(part) is Ref)
    return type(pattern) is Ref and pattern not in goal.bound and uses[pattern] == 1


def whole_call(aggregate: Aggregate) -> RankedCall:
    """The call of an aggregate's rule whose best answer is the total."""
    shared, size = aggregate.shared, len(aggregate.target.head)
    return RankedCall(
        aggregate.target,
        tuple([position < shared for position in range(size)]),
        frozenset(range(shared, size)),
        (Part(shared),),
        GREATEST if aggregate.function.kind == "max" else LEAST,
    )


def refines(fine: RankedCall, coarse: RankedCall) -> bool:
    """Whether the best answer by the first one's rank is also a best one by that of the second."""
    if coarse.order and fine.direction != coarse.direction:
        return False
    wanted = list(coarse.order)
    for part in fine.order:
        if wanted[:1] == [part]:
            del wanted[0]
        elif wanted:  # A tuple is compared by its first item, then by its second, and so on.
            return wanted == [Part(part.position, (*part.path, n)) for n in range(len(wanted))]
    return not wanted
