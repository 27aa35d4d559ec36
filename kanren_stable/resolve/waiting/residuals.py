"""Waiting goals that the engine itself attaches to answers with unbound variables."""

from dataclasses import dataclass
from typing import Any

from ...common.literals import TRUE, Literal
from ...language.tree import Producer, Test
from ...program.procedures import Procedure
from ...rows.indexed import Answer, Residual
from ...terms.core import Terms, blank
from ..tables import Memo, Waits


@dataclass(frozen=True, eq=False)
class Choose(Test):
    """The instance of a `choiceo` relation that an unbound answer turns into."""

    memo: Memo

    def goal_name(self) -> str:
        return "choiceo"


@dataclass(frozen=True, eq=False)
class Emit(Test):
    """The instance that an unbound answer turns into, for the constraints to see."""

    procedure: Procedure
    optional = True

    def goal_name(self) -> str:
        return "constrainto"


class Throw(Test):
    """Its argument is a failure within a call, to be raised if the waiting goals hold."""


@dataclass(frozen=True, eq=False)
class Stored(Test):
    """One of kanren's other constraint stores, as an opaque goal left it."""

    store: Any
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
    """Join the answers that differ only in the tests they wait on, or binding would repeat them."""
    merged: dict[Answer, Literal] = {}
    alike: dict[Terms, list[Residual]] = {}
    for answer, literal in answers.items():
        if (
            literal == TRUE
            and isinstance(answer, Residual)
            and not any(isinstance(test, Producer) for test, _ in answer.waits)
        ):
            alike.setdefault(answer.values, []).append(answer)
        else:
            merged[answer] = literal
    for group in alike.values():
        answer = min(group, key=lambda each: len(each.waits))
        if len(group) > 1 and answer.waits:
            options = tuple([each.waits for each in group])
            optional = any(all(test.optional for test, _ in option) for option in options)
            either = Alternatives((), answer.waits[0][0].where, options, optional)
            size = max(each.size for each in group)
            answer = Residual(answer.values, size, ((either, tuple(blank(size))),))
        merged[answer] = TRUE
    return merged
