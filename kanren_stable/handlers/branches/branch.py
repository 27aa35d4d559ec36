"""A branch of a query, and the judge that decides whether it lives."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple, TypeVar

from unification import Var

from ..common.failures import Failure
from ..common.literals import Literal
from ..host.states import State
from ..language.tree import Rule, Target, Test
from ..program.procedures import Component
from ..resolve.resolver import CallPattern, Resolver
from ..rows.indexed import Answer
from ..terms.core import Terms

Item = TypeVar("Item")
_END: Any = object()


class Branch(NamedTuple):
    """The literals that a branch has completed, newest first, and evidence that they can hold."""

    literals: Sequence[Literal] = ()
    parent: Branch | None = None
    witness: Any = None

    def all_literals(self) -> list[Literal]:
        groups = []
        branch: Branch | None = self
        while branch is not None:
            groups.append(branch.literals)
            branch = branch.parent
        return [literal for group in reversed(groups) for literal in group]


@dataclass
class Readings:
    """What the goals of one query have been read into, so that none is read twice."""

    #: For each goal that has run: its leaves, and a variable for each slot that it shares.
    goals: dict[Any, tuple[list[Any], list[Any]]] = field(default_factory=dict)
    #: For each waiting goal whose failures were looked for: a rule that has it as its body.
    rules: dict[Test, Rule] = field(default_factory=dict)


class BranchChecker(ABC):
    """Decides which branches live: `run`, `run_partial`, or the rule around an opaque goal."""

    resolver: Resolver
    readings: Readings
    #: The component whose body is running, if any is.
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
        """The branch on which to start `goal`, or None if what follows it cannot hold."""
        return branch

    def check(self, target: Target, args: Terms) -> None:
        """Take in a call of the query's own."""
        self.resolver.dependencies.check_query(target, args)

    def places(self) -> Sequence[str]:
        """Where expressions have raised, as far as this judge must find out if they are reached."""
        return ()

    def failures(
        self, branch: Branch, call: CallPattern, *, in_full: bool
    ) -> Iterator[tuple[Answer, Branch]]:
        """As `answers`, for a call's failures. An endless one may give up, unless `in_full`."""
        for answers, after in self.answers(branch, *call):
            yield from ((answer, after) for answer in answers)

    def throw(self, failure: Failure, branch: Branch, bindings: Any) -> None:
        """Hear that a branch has got as far as a failure, with all the goals before it true."""
        failure.throw()

    def notice_waiting(self, waiting: Sequence[Waiting], state: State) -> None:  # noqa: B027
        """Hear that an answer is handed out while these goals still wait."""

    def do(self, work: Callable[[], Item]) -> Item:
        """Runs each stretch of our work between two of kanren's."""
        return work()

    def stream(self, items: Iterator[Item]) -> Iterator[Item]:
        """`items`, with the work for each as one stretch."""
        work = partial(next, items, _END)
        while (item := self.do(work)) is not _END:
            yield item


class Waiting(NamedTuple):
    """A goal with kanren's terms as its arguments, and the unbound variables among them."""

    test: Test
    args: tuple[Any, ...]
    watched: tuple[Var, ...]
    #: Whether it has all that it needs, and several values to give.
    forks: bool = False
    #: Whether it has raised, and is held back until the other goals have shown if they guard it.
    is_held: bool = False
