"""Orders the keys for the later passes, so that each comes after those that make offers to it.

Best first is the worst order for a longest path: a key is expanded before most of its offers are
in, and each pass settles only a few. So a pass notes who offers to whom. Where that graph has no
cycle, the next pass can then settle all the keys, and within a cycle the best still goes first.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterator
from functools import partial
from heapq import heappop, heappush
from typing import Any, TypeAlias

from ...common.graphs import components
from .labels import KEY, OWNER, Label, Labels

_Place: TypeAlias = tuple[Labels, Any]


class KeyOrder:
    """Takes labels off `queue`. The order changes how soon the labels are final, and no value."""

    def __init__(self, queue: list[Label], owners: Collection[Labels]) -> None:
        self._queue, self._owners = queue, owners
        #: For each key, those that it has made an offer to; and that set for the present label.
        self._successors: dict[_Place, dict[_Place, None]] = defaultdict(dict)
        self._offered: dict[_Place, None] = {}
        #: The lower the sooner. The keys of one cycle have one position.
        self._positions: dict[_Place, int] = {}

    def labels(self) -> Iterator[Label]:
        """Those on the queue, and all that join it meanwhile."""
        queue = self._queue
        if not self._positions:
            while queue:
                yield heappop(queue)
        heap: list[tuple[int, Label]] = []
        while queue or heap:
            for label in queue:
                heappush(heap, (self._positions.get((label[OWNER], label[KEY]), 0), label))
            queue.clear()
            yield heappop(heap)[1]

    def labels_while_learning(self) -> Iterator[Label]:
        """As `labels`. It notes the offers that each makes, and in the end renews the order."""
        for owner in self._owners:
            owner.bar_of = partial(self._note_offer, owner)
        for label in self.labels():
            self._offered = self._successors[label[OWNER], label[KEY]]
            yield label
        for owner in self._owners:
            owner.bar_of = owner.bars.get
        last_first = components(list(self._successors), lambda x: self._successors.get(x, ()))
        self._positions = {place: -n for n, cycle in enumerate(last_first) for place in cycle}

    def _note_offer(self, owner: Labels, key: Any) -> Any:
        self._offered[owner, key] = None
        return owner.bars.get(key)
