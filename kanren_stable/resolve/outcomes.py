"""What deciding a waiting goal can come to."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from ..common.literals import Literal
from ..terms.core import Term
from .tables import Table

#: A table that must first be resolved, and how far, as `Agenda.wanted` has it.
Need: TypeAlias = tuple[Table, float]


@dataclass
class Options:
    """The values that a goal can give its first argument, each with the literal on which it does.

    In a recursion through an aggregate there may be more once a table in `watched` has more answers
    than it is listed with. The goal is then decided again.
    """

    pairs: Iterable[tuple[Term, Literal]]
    watched: Sequence[tuple[Table, int]] = ()


#: The literal on which a goal holds, or None while it waits.
Outcome: TypeAlias = Literal | Need | Options | None
