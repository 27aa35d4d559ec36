"""Waiting goals that the engine itself attaches to answers with unbound variables.

Such an answer stands for many instances. What has to be done for one instance, such as making its
choice, therefore waits until a caller has bound the variables.
"""

from dataclasses import dataclass
from typing import Any

from ...common.literals import TRUE, Literal
from ...language.trees.tree import Producer, Test
from ...program.procedures import Procedure
from ...rows.answers import Answer, Residual
from ...terms.core import Terms, blank
from ..tables import Memo, Waits


@dataclass(frozen=True, eq=False)
class Choose(Test):
    """It holds where the instance of a `choiceo` relation with these arguments is chosen."""

    memo: Memo

    def goal_name(self) -> str:
        return "choiceo"


@dataclass(frozen=True, eq=False)
class Emit(Test):
    """It always holds, and shows the constraints the instance with these arguments."""

    procedure: Procedure
    optional = True

    def goal_name(self) -> str:
        return "constrainto"


class Throw(Test):
    """Its argument is a failure within a call, to be raised if the other waiting goals hold."""


@dataclass(frozen=True, eq=False)
class Stored(Test):
    """One of kanren's other constraint stores, as an opaque goal left it."""

    store: Any
    #: kanren's names for the arguments.
    variables: tuple[Any, ...]
    optional = True

    def goal_name(self) -> str:
        return str(self.store.op_str)


@dataclass(frozen=True, eq=False)
class Alternatives(Test):
    """All the goals of some option hold. Their variables stand for this test's arguments."""

    options: tuple[Waits, ...]
    optional: bool = False

    def goal_name(self) -> str:
        return "conde"


def merge_waiting(answers: dict[Answer, Literal]) -> dict[Answer, Literal]:
    """Join the answers that differ only in the goals that they wait on.

    "`x` unless it is 1" and "`x` unless it is 2" would each give the answer 3 once `x` is bound to
    that. Joined, they give it once.
    """
    merged: dict[Answer, Literal] = {}
    by_values: dict[Terms, list[Residual]] = {}
    for answer, literal in answers.items():
        if literal == TRUE and isinstance(answer, Residual) and not _waits_on_producer(answer):
            by_values.setdefault(answer.values, []).append(answer)
        else:
            merged[answer] = literal
    for group in by_values.values():
        merged[_joined(group)] = TRUE
    return merged


def _waits_on_producer(answer: Residual) -> bool:
    return any(isinstance(test, Producer) for test, _ in answer.waits)


def _joined(group: list[Residual]) -> Residual:
    """One answer that holds wherever one of these does. They all have the same values."""
    simplest = min(group, key=lambda each: len(each.waits))
    if len(group) == 1 or not simplest.waits:
        return simplest
    first_goal, _ = simplest.waits[0]
    options = tuple([each.waits for each in group])
    optional = any(all(test.optional for test, _ in option) for option in options)
    either = Alternatives((), first_goal.where, options, optional)
    size = max(each.size for each in group)
    return Residual(simplest.values, size, ((either, tuple(blank(size))),))
