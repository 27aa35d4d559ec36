"""A goal of ours as kanren sees it: a function from a state to a stream of states."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, NoReturn

from unification import assoc

from .emit.store import Branch, CaVEStore, store_of
from .errors import DefinitionError
from .host.states import KanrenGoal, State, bindings_of, conjunction, is_state
from .host.variables import BOOKKEEPING, new_variable
from .language import forms, reach, symbols
from .language.describe import describe_value
from .language.forms import CallForm, Form, FreshForm, GoalBase
from .language.reader import Reader
from .language.tree import Call, Lookup, Test, targets_of
from .query import query_for
from .resolve.dependencies import Dependencies
from .terms.bridge import Bridge
from .terms.core import fill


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
        with store.judge.working():
            node, bridge = self._node(store.judge.resolver.dependencies, bindings_of(state))
            branch = store.judge.anticipate(self, store.branch, bindings_of(state))
        if branch is None:
            return
        for after in CaVEStore(store.judge, branch, store.waiting).solve(node, bridge, state):
            if isinstance(self.form, forms.NotForm):
                for waiting in after.constraints[CaVEStore].waiting[len(store.waiting) :]:
                    store.judge.notice_waiting(self.form, waiting.watched)
            yield after

    def _node(self, dependencies: Dependencies, bindings: Any) -> tuple[Any, Bridge]:
        """This goal as a tree's leaf, and the bridge whose terms that is on."""
        form, node, bridge = self.form, None, Bridge(bindings)
        if isinstance(form, CallForm) and not form.passed:
            node = Call(form.definition, bridge.load(form.args))
        if node is None or any(map(symbols.meaning_of, bridge.unbound.values())):
            bridge = Bridge(bindings)
            if self not in dependencies.readings:
                dependencies.readings[self] = self._read()
            read, variables = dependencies.readings[self]
            node = replace(read, args=fill(read.args, bridge.load(variables)))
            if any(map(symbols.meaning_of, bridge.unbound.values())):
                raise symbols.unevaluated()
        for target in targets_of(node):
            dependencies.check_query(target, node.args)
        return node, bridge

    def _read(self) -> tuple[Any, tuple[Any, ...]]:
        reader = Reader("query")
        node = reader.read(self)
        if not isinstance(node, (Lookup, Test)):
            reader = Reader("query")
            node = reader.as_call(lambda inner: inner.read(self))
        return node, tuple(reader.scope)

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


def _runnable(goal: Any) -> KanrenGoal:
    """kanren's own goals cannot work out an expression, so one that holds any is read as ours."""
    if isinstance(goal, GoalBase) or not reach.scan(goal).symbolic:
        return goal  # type: ignore[no-any-return]
    return Goal(forms.ReadForm((goal,)))


symbols.Symbol.as_goal = _runnable
