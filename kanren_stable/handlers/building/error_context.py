"""Adds a note to an error that says what was being listed when it was raised."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager

from ...common.notes import add_context, adding_context
from ...errors import LimitError
from ...language.trees.constraints import Constraint, Emitter
from ...language.trees.describe import describe_call
from ...language.trees.tree import Target

SHOW_ADVICE = "Name only relations with finitely many instances in show=[...]."


def describe_emitter(constraint: Constraint, emitter: Emitter) -> str:
    call = describe_call(emitter.target, emitter.args, constraint.names, emitter.positive)
    return f"emitter {call} of the {constraint}"


def while_listing(constraint: Constraint, emitter: Emitter) -> AbstractContextManager[None]:
    def describe(error: Exception) -> str:
        context = f"While listing the {describe_emitter(constraint, emitter)}."
        if isinstance(error, LimitError):
            context += " An emitter must be finite, unless you ask with run_partial."
        return context

    return adding_context(describe)


@contextmanager
def while_showing(target: Target) -> Iterator[None]:
    try:
        yield
    except LimitError as error:
        add_context(error, f"While listing the {target} for a model. {SHOW_ADVICE}")
        raise
