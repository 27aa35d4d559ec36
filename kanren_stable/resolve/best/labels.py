"""The best answers so far of one ranked call."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from heapq import heappush
from typing import Any, Final, TypeAlias

from ...common.limits import BYTES_PER_INSTANCE, Budget
from ...program.procedures import Procedure
from ...rows.core import Rows
from ...terms.core import Terms
from ...terms.loading import load
from .clauses import RankedCall
from .ranks import bar_for, dominates, is_better, priority_of

#: One derivation of an answer, as a bare tuple because there is one for each improvement. The best
#: label has the least priority. The serial number tells its age, and settles ties in a heap.
Label: TypeAlias = tuple[Any, int, "Labels", Any, Any, Terms, tuple[Any, ...]]
#: The fields of a label. In its arguments, keys are terms and carried values are Python's own. Its
#: premises are the labels that it was derived from; and for an explanation, the other literals.
SERIAL: Final = 1
OWNER: Final = 2
KEY: Final = 3
RANK: Final = 4
ARGS: Final = 5
PREMISES: Final = 6
#: A number beyond this counts for its size, since an `int` may grow without end.
_SMALL = 2**64


class Labels:
    """A label that is admitted goes onto `queue`, and is *expanded* when it is taken off again.

    Except for a total, a label that is not the best is kept too, if it may yet overtake that.
    """

    def __init__(
        self,
        call: RankedCall,
        procedure: Procedure,
        budget: Budget,
        queue: list[Label],
        serials: Iterator[int],
    ) -> None:
        self.call, self.procedure = call, procedure
        self._budget, self._queue, self._serials = budget, queue, serials
        #: The bound arguments that the call has been made with.
        self.demanded: set[Terms] = set()
        self.best: dict[Any, Label] = {}
        #: For each key, a rank that an answer must beat to be worth `admit`. It may be None.
        self.bars: dict[Any, Any] = {}
        #: Each offer asks this for its bar. `key_order.py` listens in.
        self.bar_of: Callable[[Any], Any] = self.bars.get
        self.rivals: dict[Any, list[Label]] = {}
        #: For each key, the last pass in which one of its labels was expanded.
        self.expanded_in: dict[Any, int] = {}
        #: Each expanded label, followed by its arguments. The latest are still in `new_rows`.
        self.rows = Rows([], growing=True)
        self.new_rows: list[Terms] = []
        #: The functions that take such rows on through the clauses that use them.
        self.consumers: list[Callable[[Any], None]] = []
        #: Whether some clause's value may stop improving although those of its calls go on.
        self.may_level_off = False
        #: Whether all that is carried has been one `int` or `float` so far.
        self._is_plain = len(call.carried) == 1 and not any(part.path for part in call.order)

    def admit(self, key: Any, rank: Any, args: Terms, premises: tuple[Any, ...]) -> None:
        """Take an answer that has passed the bar for its key."""
        if self._is_plain and type(rank) in (int, float) and -_SMALL < rank < _SMALL:
            priority = -self.call.direction * rank
            self.best[key] = label = priority, next(self._serials), self, key, rank, args, premises
            self.bars[key] = rank
            heappush(self._queue, label)
        else:
            priority = priority_of(rank, self.call.direction)
            self._admit_any((priority, next(self._serials), self, key, rank, args, premises))

    def _admit_any(self, label: Label) -> None:
        _, _, _, key, rank, args, _ = label
        self._is_plain &= type(rank) in (int, float)
        direction, old = self.call.direction, self.best.get(key)
        is_best = old is None or is_better(rank, old[RANK], direction)
        if old is not None and not self.call.is_total:
            kept = [old, *self.rivals.get(key, ())]
            if not is_best and self._is_beaten(label, kept):
                return
            kept = [label, *(each for each in kept if not dominates(rank, each[RANK], direction))]
            self.rivals[key] = [each for each in kept if each is not (label if is_best else old)]
        elif not is_best:
            return
        if is_best:
            self.best[key], self.bars[key] = label, bar_for(rank, direction)
        size = sum(map(sys.getsizeof, (rank, *(args[n] for n in self.call.carried))))
        self._budget.instances += size // BYTES_PER_INSTANCE
        heappush(self._queue, label)

    def _is_beaten(self, label: Label, kept: list[Label]) -> bool:
        """A label that has only come back to its own key, and is no better, is no rival."""
        if any(dominates(each[RANK], label[RANK], self.call.direction) for each in kept):
            return True
        return any(x[OWNER] is self and x[KEY] == label[KEY] for x in ancestors(label))

    def is_rival(self, label: Label) -> bool:
        return any(each is label for each in self.rivals.get(label[KEY], ()))

    def index_new_rows(self) -> None:
        if self.new_rows:
            self.rows.extend(self.new_rows)
            self.new_rows.clear()


def ancestors(label: Label) -> Iterator[Label]:
    """The latest label that it was derived from, then the latest that that was, and so on."""
    while premises := [each for each in label[PREMISES] if type(each) is tuple]:
        label = max(premises, key=lambda each: each[SERIAL])
        yield label


def terms_of(label: Label) -> Terms:
    carried = label[OWNER].call.carried
    return tuple([load(arg) if n in carried else arg for n, arg in enumerate(label[ARGS])])
