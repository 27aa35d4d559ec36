"""A goal of ours as kanren sees it: a function from a state to a stream of states.

At its first use in a query, a goal is read into a conjunction of calls, look-ups and tests.
`handlers/branches/running.py` runs each of those.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NoReturn

from kanren import lany
from unification import Var, assoc

from ..errors import DefinitionError
from ..handlers.branches.branch import Branch, BranchChecker, Conjunct, GoalReading
from ..handlers.branches.running import refuse_unevaluated, solve
from ..handlers.branches.store import CaVEStore, store_of
from ..host import closures
from ..host.states import KanrenGoal, State, bindings_of, conjunction, is_state
from ..host.variables import BOOKKEEPING, new_variable
from ..language.reading import reach
from ..language.reading.reader import Reader
from ..language.rewriting.equality import Equation, as_comparison, bindable
from ..language.trees.tree import (
    Aggregate,
    AggregateValues,
    All,
    Call,
    DistinctAnswers,
    Every,
    Lookup,
    Node,
    Producer,
    Test,
    all_of,
    inputs_of,
    targets_of,
    variables_in,
)
from ..language.written import forms, symbols
from ..language.written.forms import CallForm, Form, FreshForm, GoalBase
from ..language.written.functions import expand, refuse_uncalled
from ..query.enclosing import query_for
from ..terms.bridge import Bridge
from ..terms.core import Ref, fill, is_ground, variables
from ..terms.lists import tuple_term
from ..terms.printing import describe_value
from ..unknowns.program import UnknownsProgram


class Goal(GoalBase):
    """A kanren goal: applied to a state, it gives a stream of states."""

    __slots__ = ()

    def __init__(self, form: Form) -> None:
        self.form = form

    def __call__(self, state: State) -> Iterator[State]:
        if not isinstance(state, Mapping):
            raise DefinitionError(
                f"{self!r} is a goal already. Pass it to run, without calling it."
            )
        return self._states(state)

    def _states(self, state: State) -> Iterator[State]:
        store = store_of(state) or CaVEStore(query_for(state), Branch())
        checker = store.checker

        def start() -> tuple[list[Conjunct], list[Var], Branch | None]:
            reading = self._reading(checker)
            conjuncts, shared = checker.narrowed(self, bindings_of(state)) or reading
            names = [new_variable() if each is None else each for each in shared]
            return conjuncts, names, checker.anticipate(self, store.branch, bindings_of(state))

        conjuncts, names, branch = checker.do(start)
        if branch is not None:
            ahead = CaVEStore(checker, branch, store.waiting)
            yield from _solve_all(conjuncts, names, ahead, state)

    def _reading(self, checker: BranchChecker) -> GoalReading:
        goal, readings = self, checker.readings.goals
        if isinstance(self.form, forms.ReadForm):  # `_runnable` makes a new one for each state.
            goal = checker.readings.wrappers.setdefault(tuple(map(id, self.form.goals)), self)
        if goal not in readings:
            readings[goal] = _read(goal, checker)
        return readings[goal]

    def __bool__(self) -> NoReturn:
        raise DefinitionError(
            f"{self!r} is a goal, and has no truth value until it runs. For `not goal` write "
            "noto(goal); for `a and b` the tuple (a, b); for `a or b`, conde([a], [b])."
        )

    def __getitem__(self, position: int) -> NoReturn:
        """kanren comes here when it takes an uncalled relation for a goal, and reads its result."""
        if isinstance(self.form, CallForm) and any(map(is_state, self.form.args)):
            refuse_uncalled(self.form.definition, "The query")
        raise DefinitionError(
            f"{self!r} is one goal, where a list of goals is needed. Write conde([a], [b])."
        )

    def __repr__(self) -> str:
        form = self.form
        if isinstance(form, CallForm):
            arguments = ", ".join(map(describe_value, form.args))
            return f"<{form.definition.name}({arguments}), defined at {form.definition.origin}>"
        if isinstance(form, forms.NotForm):
            return f"noto({', '.join(map(repr, form.goals))})"
        return f"<{type(form).__name__.removesuffix('Form').lower()} goal>"


class Fresh(Goal):
    """The goal of `fresh`. In a query, its goals run as kanren's own conjunction.

    Each use within one branch needs variables of its own. The first use takes those that were made
    with the goal, and binds `_used`. A later use calls the function again.
    """

    __slots__ = ("_used",)
    form: FreshForm

    def __init__(self, form: FreshForm) -> None:
        super().__init__(form)
        self._used = new_variable("", BOOKKEEPING)

    def _states(self, state: State) -> Iterator[State]:
        expansion = self.form.expansion
        if expansion is None or self._used in state:
            expansion = expand(self.form.function)
        else:
            state = assoc(state, self._used, True)
        symbols.release(expansion.parameters)
        if expansion.watch is not None and expansion.watch.texts:
            # The goals are read only for the mistakes that reading reports.
            Reader("query").read(Goal(FreshForm(self.form.function, expansion)))
        goals = list(map(_runnable, expansion.goals)) if expansion.symbolic else expansion.goals
        yield from conjunction(goals)(state)


def _read(goal: Goal, checker: BranchChecker) -> GoalReading:
    reader = Reader("query")
    node = reader.read(goal)
    parts: Sequence[Node] = node.goals if isinstance(node, All) and node.goals else [node]
    is_over_unknowns = False
    if checker.caller is None:
        is_over_unknowns = any(_is_over_unknowns(part, checker) for part in parts)
        parts = _as_distinct_answers(parts, reader, is_over_unknowns)
    conjuncts = [_as_conjunct(part, reader, is_over_unknowns) for part in parts]
    for conjunct in conjuncts:
        for target in targets_of(conjunct.goal):
            checker.check_call(target, conjunct.goal.args)
    shared = {ref.slot: variable for variable, ref in reader.scope.items()}
    return GoalReading(conjuncts, [shared.get(slot) for slot in range(len(reader.names))])


def _as_distinct_answers(
    parts: Sequence[Node], reader: Reader, is_over_unknowns: bool
) -> Sequence[Node]:
    """Make the tests among `parts` the body of one rule, if they cannot run one by one.

    The rule's answers have only the variables that are visible outside the tests.
    """
    tests = [each for each in parts if isinstance(each, Test)]
    others = [each for each in parts if not isinstance(each, Test)]
    visible = {*reader.scope.values(), *variables_in(All(tuple(others)))}
    if not (is_over_unknowns or any(_needs_a_rule(test, visible) for test in tests)):
        return parts
    inputs, outputs = _inputs_and_outputs(tests)
    outputs = [ref for ref in outputs if ref in visible]
    rule = reader.rule((*inputs, *outputs), all_of(tests))
    return [DistinctAnswers((tuple_term(outputs), *inputs), rule.where, rule), *others]


def _needs_a_rule(test: Test, visible: set[Ref]) -> bool:
    """Whether the test has a guard, which only a rule can keep, or lists values that are hidden.

    Each hidden value would give a state of its own, and so repeat the same answer.
    """
    if isinstance(test, AggregateValues):
        return not visible.issuperset(variables(test.args[:1]))
    return isinstance(test, Aggregate) and test.provided is not None


def _is_over_unknowns(test: Node, checker: BranchChecker) -> bool:
    """Whether the test is about tuples with unknowns, which only a rule can leave unlisted."""
    if not isinstance(test, (Aggregate, Every)):
        return False
    target = targets_of(test)[0]
    checker.check_call(target, test.args)
    program = checker.resolver.dependencies.rewriter
    return isinstance(program, UnknownsProgram) and bool(program.returned(target))


def _inputs_and_outputs(tests: Sequence[Test]) -> tuple[list[Ref], list[Ref]]:
    """The variables that the tests wait for, and those that one gives before any needs them."""
    inputs: list[Ref] = []
    outputs: list[Ref] = []
    for test in tests:
        if isinstance(test, Producer):
            needs, gives = test.args[1:], test.args[:1]
        else:
            needs, gives = test.args, ()
        inputs += [ref for ref in variables(needs) if ref not in inputs + outputs]
        outputs += [ref for ref in variables(gives) if ref not in inputs + outputs]
    return inputs, outputs


def _as_conjunct(node: Node, reader: Reader, is_over_unknowns: bool) -> Conjunct:
    """Any goal but a call, a look-up or a test becomes the call of a rule that is made for it."""
    goal: Call | Lookup | Test
    if isinstance(node, (Call, Lookup, Test)):
        goal = node
    else:
        args = tuple(variables_in(node))
        goal = Call(reader.rule(args, node), args)
    if isinstance(node, Equation) and node.as_operator:
        return Conjunct(goal, as_comparison(node, reader.where), bindable(node))
    if isinstance(node, DistinctAnswers) and is_over_unknowns:
        # Once it need not wait, it is a call, and those give the values of unknowns lazily.
        return Conjunct(goal, Call(node.target, node.target.head), variables(inputs_of(node)))
    return Conjunct(goal)


def _solve_all(
    conjuncts: list[Conjunct], names: list[Var], store: CaVEStore, state: State
) -> Iterator[State]:
    """The states after all the conjuncts, depth first. `names` has a variable for each slot."""
    bridge = Bridge(bindings_of(state))
    goal, comparison, compared = conjuncts[0]
    slots = [ref.slot for ref in variables(goal.args)]
    values = dict(zip(slots, bridge.load([names[slot] for slot in slots])))
    refuse_unevaluated(bridge)
    if comparison and is_ground(values[ref.slot] for ref in compared):
        goal = comparison
    states = solve(store, goal, fill(goal.args, values), bridge, state)
    if len(conjuncts) == 1:
        return states
    return (
        end
        for each in states
        for end in _solve_all(conjuncts[1:], names, each.constraints[CaVEStore], each)
    )


def _runnable(goal: Any) -> KanrenGoal:
    """kanren's own goals cannot work out an expression, so one that holds any is read as ours."""
    if symbols.meaning_of(goal) is not None:
        return Goal(forms.ReadForm((goal,)))
    if isinstance(goal, GoalBase) or not reach.scan(goal).symbolic:
        return goal  # type: ignore[no-any-return]
    kind = closures.kind_of(goal)
    if kind in ("all", "any"):
        goals, rest = closures.subgoals(goal, endless=kind == "any")
        if goals and rest is None:
            return (conjunction if kind == "all" else lany)(list(map(_runnable, goals)))
    return Goal(forms.ReadForm((goal,)))


# `language/` cannot import this module, so a comparison that is used as a goal gets here this way.
symbols.register_goal_maker(_runnable)
