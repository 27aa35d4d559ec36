"""A goal of ours as kanren sees it: a function from a state to a stream of states."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NoReturn

from kanren import lany
from unification import assoc

from ..errors import DefinitionError
from ..handlers.branch import Branch, BranchChecker
from ..handlers.store import CaVEStore, store_of
from ..host import closures
from ..host.states import KanrenGoal, State, bindings_of, conjunction, is_state
from ..host.variables import BOOKKEEPING, new_variable
from ..language import forms, reach, symbols
from ..language.equality import Equation, as_comparison, bindable
from ..language.forms import CallForm, Form, FreshForm, GoalBase
from ..language.reader import Reader
from ..language.tree import (
    Aggregate,
    AggregateValues,
    All,
    Call,
    DistinctAnswers,
    Lookup,
    Node,
    Producer,
    Test,
    all_of,
    targets_of,
    variables_in,
)
from ..query.enclosing import query_for
from ..terms.bridge import Bridge
from ..terms.core import Ref, fill, is_ground, variables
from ..terms.printing import describe_value
from ..terms.values import tuple_term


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
        (goals, names), branch = checker.do(
            lambda: (
                self._leaves(checker),
                checker.anticipate(self, store.branch, bindings_of(state)),
            )
        )
        if branch is None:
            return
        yield from _solve(goals, names, CaVEStore(checker, branch, store.waiting), state)

    def _leaves(self, checker: BranchChecker) -> tuple[list[Any], list[Any]]:
        """This goal as calls, look-ups and waiting goals, with a variable for each slot."""
        if self not in checker.readings.goals:
            reader = Reader("query")
            node = reader.read(self)
            parts: Sequence[Node] = node.goals if isinstance(node, All) and node.goals else [node]
            if checker.caller is None:
                parts = _as_distinct_answers(parts, reader)
            goals = [_ways_to_run(part, reader) for part in parts]
            for leaf in (ways[0] for ways in goals):
                for target in targets_of(leaf):
                    checker.check(target, leaf.args)
            slots = {ref.slot: variable for variable, ref in reader.scope.items()}
            checker.readings.goals[self] = goals, [slots.get(n) for n in range(len(reader.names))]
        goals, names = checker.readings.goals[self]
        return goals, [new_variable() if each is None else each for each in names]

    def __bool__(self) -> NoReturn:
        raise DefinitionError(
            f"{self!r} is a goal, and has no truth value until it runs. For `not goal` write "
            "noto(goal); for `a and b` the tuple (a, b); for `a or b`, conde([a], [b])."
        )

    def __getitem__(self, position: int) -> NoReturn:
        """kanren comes here when it takes an uncalled relation for a goal, and reads its result."""
        if isinstance(self.form, CallForm) and any(map(is_state, self.form.args)):
            forms.refuse_uncalled(self.form.definition, "The query")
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
    """In a query its goals run as kanren's own conjunction. Each use needs its own variables."""

    __slots__ = ("_used",)
    form: FreshForm

    def __init__(self, form: FreshForm) -> None:
        super().__init__(form)
        self._used = new_variable("", BOOKKEEPING)

    def _states(self, state: State) -> Iterator[State]:
        expansion = self.form.expansion
        if expansion is None or self._used in state:
            expansion = forms.expand(self.form.function)
        else:
            state = assoc(state, self._used, True)
        symbols.release(expansion.parameters)
        if expansion.watch is not None and expansion.watch.texts:
            Reader("query").read(Goal(FreshForm(self.form.function, expansion)))  # Only to check.
        goals = list(map(_runnable, expansion.goals)) if expansion.symbolic else expansion.goals
        yield from conjunction(goals)(state)


def _as_distinct_answers(parts: Sequence[Node], reader: Reader) -> Sequence[Node]:
    """Joins the tests, if they list values that no other goal sees, or guard each other."""
    tests = [each for each in parts if isinstance(each, Test)]
    others = [each for each in parts if not isinstance(each, Test)]
    seen = {*reader.scope.values(), *variables_in(All(tuple(others)))}
    listed = [each.args[:1] for each in tests if isinstance(each, AggregateValues)]
    has_guards = any(isinstance(each, Aggregate) and each.provided for each in tests)
    if not has_guards and all(seen.issuperset(variables(each)) for each in listed):
        return parts
    given: list[Ref] = []
    found: list[Ref] = []
    for test in tests:
        outputs = int(isinstance(test, Producer))
        given += [ref for ref in variables(test.args[outputs:]) if ref not in given + found]
        found += [ref for ref in variables(test.args[:outputs]) if ref not in given + found]
    found = [ref for ref in found if ref in seen]
    rule = reader.rule((*given, *found), all_of(tests))
    return [DistinctAnswers((tuple_term(found), *given), rule.where, rule), *others]


def _ways_to_run(node: Node, reader: Reader) -> tuple[Any, Test | None, list[Ref]]:
    """A goal that the store can run. For `==`, also the test to run instead if some variables are
    bound by then, and those variables.
    """
    goal: Node = node
    if not isinstance(node, (Call, Lookup, Test)):
        args = tuple(variables_in(node))
        goal = Call(reader.rule(args, node), args)
    if isinstance(node, Equation) and node.as_operator:
        return goal, as_comparison(node, reader.where), bindable(node)
    return goal, None, []


def _solve(goals: list[Any], names: list[Any], store: CaVEStore, state: State) -> Iterator[State]:
    bridge = Bridge(bindings_of(state))
    goal, comparison, compared = goals[0]
    refs = variables(goal.args)
    values = dict(zip((ref.slot for ref in refs), bridge.load([names[ref.slot] for ref in refs])))
    if any(map(symbols.meaning_of, bridge.unbound.values())):
        raise symbols.unevaluated()
    if comparison and is_ground(values[ref.slot] for ref in compared):
        goal = comparison
    states = store.solve(goal, fill(goal.args, values), bridge, state)
    if len(goals) == 1:
        return states
    return (
        end
        for each in states
        for end in _solve(goals[1:], names, each.constraints[CaVEStore], each)
    )


def _runnable(goal: Any) -> KanrenGoal:
    """kanren's own goals cannot work out an expression, so one that holds any is read as ours."""
    if isinstance(goal, GoalBase) or not reach.scan(goal).symbolic:
        return goal  # type: ignore[no-any-return]
    kind = closures.kind_of(goal)
    if kind in ("all", "any"):
        goals, rest = closures.subgoals(goal, endless=kind == "any")
        if goals and rest is None:
            return (conjunction if kind == "all" else lany)(list(map(_runnable, goals)))
    return Goal(forms.ReadForm((goal,)))


symbols.Symbol.as_goal = _runnable
