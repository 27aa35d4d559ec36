"""A branch of a query, and the interface of the checker that decides whether the branch lives."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple, TypeVar

from unification import Var

from ...common.failures import Failure
from ...common.literals import Literal
from ...host.states import State
from ...language.trees.tree import Call, Lookup, Rule, Target, Test
from ...program.procedures import Component
from ...resolve.resolver import CallPattern, Resolver
from ...rows.answers import Answer
from ...terms.core import Ref, Terms

Item = TypeVar("Item")
_END: Any = object()


class Branch(NamedTuple):
    """The literals that a branch has completed, as a linked list with the newest first."""

    literals: Sequence[Literal] = ()
    parent: Branch | None = None
    #: Shows that the literals can hold together: a model for `run`, a proof for `run_partial`.
    witness: Any = None

    def all_literals(self) -> list[Literal]:
        """The literals of the whole list, with the oldest first."""
        groups = []
        branch: Branch | None = self
        while branch is not None:
            groups.append(branch.literals)
            branch = branch.parent
        return [literal for group in reversed(groups) for literal in group]


class Waiting(NamedTuple):
    """A goal that cannot be decided yet. Its `args` are kanren's terms."""

    test: Test
    args: tuple[Any, ...]
    #: The unbound variables in `args`. Binding one of them wakes the goal.
    watched: tuple[Var, ...]
    #: Whether the goal has all its inputs, and waits only because it has several values to give.
    forks: bool = False
    #: Whether the goal has raised, and waits to see if another waiting goal rules the branch out.
    is_held: bool = False


class Conjunct(NamedTuple):
    """One of the goals that a goal of ours was read into."""

    goal: Call | Lookup | Test
    #: What to run in place of `goal` if all of `compared` are ground by then: for `==`, a test.
    comparison: Call | Test | None = None
    compared: Sequence[Ref] = ()


class GoalReading(NamedTuple):
    """A goal of ours, as a conjunction over numbered slots."""

    conjuncts: list[Conjunct]
    #: For each slot, kanren's variable. None marks a slot that is local to the goal.
    variables: list[Var | None]


@dataclass
class Readings:
    """What the goals of one query have been read into, so that none is read twice."""

    #: For each goal of ours that has run.
    goals: dict[Any, GoalReading] = field(default_factory=dict)
    #: The first goal of ours that was wrapped around some others, by the `id`s of those.
    wrappers: dict[tuple[int, ...], Any] = field(default_factory=dict)
    #: For each waiting goal whose failures were looked for: a rule that has it as its body.
    rules: dict[Test, Rule] = field(default_factory=dict)


class BranchChecker(ABC):
    """Decides which branches live, for `run`, `run_partial`, or the rule around an opaque goal."""

    resolver: Resolver
    readings: Readings
    #: The component of the rule whose opaque goal is running. None for the query's own goals.
    caller: Component | None = None

    @abstractmethod
    def emit(self, branch: Branch, literals: Sequence[Literal]) -> Branch | None:
        """The goal-completion hook: the branch with these literals too, or None if it dies."""

    @abstractmethod
    def answers(
        self, branch: Branch, target: Target, pattern: Terms, size: int
    ) -> Iterator[tuple[Sequence[Answer], Branch]]:
        """The answers to a call whose literals can be emitted, in groups that share a branch."""

    def anticipate(self, goal: Any, branch: Branch, bindings: Any) -> Branch | None:
        """The branch on which to start `goal`, or None if the goals after it cannot hold."""
        return branch

    def narrowed(self, goal: Any, bindings: Any) -> GoalReading | None:
        """What to run in the place of `goal`, so as to skip answers that later goals refuse."""
        return None

    def check_call(self, target: Target, args: Terms) -> None:
        """Hear of a call in a goal that is about to run, and raise if the call is a mistake."""
        self.resolver.dependencies.check_query(target, args)

    def failure_places(self) -> Sequence[str]:
        """The rules and constraints with a failure that this checker's branches may get to."""
        return ()

    def failing_answers(
        self, branch: Branch, call: CallPattern, *, in_full: bool
    ) -> Iterator[tuple[Answer, Branch]]:
        """As `answers`, one by one, for a call that `Resolver.failing_call` has made.

        Unless `in_full`, a checker may give up on a call that has no end.
        """
        for answers, after in self.answers(branch, *call):
            for answer in answers:
                yield answer, after

    def throw(self, failure: Failure, branch: Branch, bindings: Any) -> None:
        """Hear that a branch has got as far as a failure, with all the goals before it true."""
        failure.throw()

    def notice_waiting(self, waiting: Sequence[Waiting], state: State) -> None:  # noqa: B027
        """Hear that an answer is handed out while these goals still wait."""

    def do(self, work: Callable[[], Item]) -> Item:
        """Run `work`. All that we do between two turns of kanren's goes through this method."""
        return work()

    def stream(self, items: Iterator[Item]) -> Iterator[Item]:
        """The same items, with the work for each done within `do`."""
        work = partial(next, items, _END)
        while (item := self.do(work)) is not _END:
            yield item
