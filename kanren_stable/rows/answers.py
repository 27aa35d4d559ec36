"""The answers to a pattern, and how a row gives one."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import islice
from typing import Any, NamedTuple, TypeAlias

from ..terms.core import (
    Env,
    Open,
    Ref,
    Terms,
    blank,
    fill,
    is_ground,
    to_pattern,
    unify_all,
    variables,
)


class Residual(NamedTuple):
    """An answer that leaves `size` variables unbound, and maybe goals waiting for them."""

    values: Terms
    size: int
    #: Each waiting goal, with its arguments. Those share their variables with `values`.
    waits: tuple[tuple[Any, Terms], ...] = ()

    @classmethod
    def of(cls, values: Terms, waits: Sequence[tuple[Any, Terms]], env: Env) -> Residual:
        """Some terms of `env` and the goals that wait for them, as one pattern."""
        terms, slots = to_pattern([*values, *(arg for _, args in waits for arg in args)], env)
        rest = iter(terms[len(values) :])
        renamed = tuple([(test, tuple(islice(rest, len(args)))) for test, args in waits])
        return cls(terms[: len(values)], len(slots), renamed)

    def terms(self) -> Terms:
        """The values, and then the arguments of each waiting goal."""
        return (*self.values, *(arg for _, args in self.waits for arg in args))


#: The values of a pattern's variables: a plain tuple when all are ground and nothing waits.
Answer: TypeAlias = Terms | Residual


def answer_values(answer: Answer) -> Terms:
    """The values of an answer of either kind, without the goals that wait."""
    return answer.values if isinstance(answer, Residual) else answer


def is_undecided(answer: Answer) -> bool:
    """Whether the answer holds only if some goal that still waits does."""
    return isinstance(answer, Residual) and not all(test.optional for test, _ in answer.waits)


def is_flat(pattern: Terms, size: int) -> bool:
    """Whether each argument of a pattern with `size` variables is ground or a variable alone."""
    kinds = list(map(type, pattern))
    return kinds.count(Ref) == size and Open not in kinds


def match(pattern: Terms, size: int, row: Terms) -> Answer | None:
    """The answer that a row gives to a pattern with `size` variables, or None if it gives none.

    The row may have variables of its own, which are also numbered from 0.
    """
    env: Env = blank(size)
    if not is_ground(row):
        own = blank(len(variables(row)), size)
        row = fill(row, own)
        env += own
    if not unify_all(pattern, row, env):
        return None
    values, unbound = to_pattern(blank(size), env)
    return Residual(values, len(unbound)) if unbound else values
