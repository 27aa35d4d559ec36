"""What deciding a waiting goal can come to.

| outcome     | meaning                                                         |
|-------------|-----------------------------------------------------------------|
| a `Literal` | The goal holds where the literal does. `FALSE` means it fails.  |
| a `Need`    | Resolve that table, and then decide the goal again.             |
| `Options`   | The goal has several answers, or may get more.                  |
| None        | The goal still waits for its arguments.                         |

A literal is a plain `int` and a need is a plain `tuple`, never a subclass. Compiled code tells
them apart with `type(outcome) is tuple`, once for each rule instance. Other code asks
`isinstance(outcome, Literal)` and `isinstance(outcome, NeedType)`.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Final, TypeAlias

from ..common.literals import Literal
from ..terms.core import Term
from .tables import Table

#: A table that must first be resolved, and how far: to `ALL_ANSWERS` or to a `CERTAIN_ANSWER`.
Need: TypeAlias = tuple[Table, float]
#: The class of a `Need`, for `isinstance`. No other outcome is a tuple.
NeedType: Final = tuple

#: These are values of `Agenda.wanted`. The second stops at an answer that holds in every model.
ALL_ANSWERS = math.inf
CERTAIN_ANSWER = 0

#: Tables that may still grow, each with the number of answers up to which nothing changes.
Watched: TypeAlias = Sequence[tuple[Table, int]]


@dataclass
class Options:
    """The values that a goal can give its first argument, each with the literal on which it does.

    In a recursion through an aggregate there may be more values once a `watched` table has grown.
    The goal is then decided again.
    """

    pairs: Iterable[tuple[Term, Literal]]
    watched: Watched = ()


Outcome: TypeAlias = Literal | Need | Options | None
