"""Finds unfounded sets: atoms that could be true only through a positive loop."""

from collections.abc import Sequence

from ...common.limits import watched
from ...common.literals import Literal
from ..completion import Support
from .trail import Conflict, Trail


class Loop:
    """Each atom that is not false has a *source*: a support whose body is not false.

    Following sources never leads in a circle. An atom that becomes false keeps its old source,
    which is valid again when the search backtracks, so nothing needs undoing.
    """

    def __init__(self, trail: Trail, supports: Sequence[Support]) -> None:
        self._trail = trail
        #: The supports by their head, by each of their inner atoms, and by their body.
        self._supports: dict[Literal, list[Support]] = {}
        self._needing: dict[Literal, list[Support]] = {}
        self._with_body: dict[Literal, list[Support]] = {}
        for support in watched(supports):
            self._supports.setdefault(support.head, []).append(support)
            self._with_body.setdefault(support.body, []).append(support)
            for atom in support.inner:
                self._needing.setdefault(atom, []).append(support)
        self._source: dict[Literal, Support | None] = dict.fromkeys(self._supports)
        #: Atoms whose source may have become false since the last check.
        self._doubted = list(self._supports)
        for body in self._with_body:
            trail.hooks[body ^ 1] += (self._lose_body,)
        trail.checks.append(self._check)

    def _lose_body(self, literal: Literal) -> Conflict:
        for support in self._with_body[literal ^ 1]:
            if self._source[support.head] is support:
                if not self._doubted:
                    self._trail.checks.append(self._check)
                self._doubted.append(support.head)
        return None

    def _check(self) -> Conflict:
        """Find new sources for the atoms that have lost theirs, and make the others false."""
        # This runs within propagation, and so stays in one piece.
        values, source = self._trail.values, self._source
        doubted, self._doubted = self._doubted, []
        # 1. The atoms whose source has a false body have lost it.
        lost = {
            atom: None
            for atom in doubted
            if values[atom] is not False
            and (not (old := source[atom]) or values[old.body] is False)
        }
        # 2. So have the atoms whose source needs one of those.
        stack = list(lost)
        while stack:
            for support in self._needing.get(stack.pop(), ()):
                head = support.head
                if source[head] is support and head not in lost and values[head] is not False:
                    lost[head] = None
                    stack.append(head)
        # 3. A support that needs no lost atom is a new source, and may make others possible.
        candidates = [support for atom in lost for support in self._supports[atom]]
        for support in candidates:
            head, body, inner, _ = support
            if head in lost and values[body] is not False and lost.keys().isdisjoint(inner):
                source[head] = support
                del lost[head]
                candidates += self._needing.get(head, ())
        if not lost:
            return None
        # 4. What is left is an unfounded set. The reason is that its bodies from outside are false.
        reason = [
            support.body
            for atom in lost
            for support in self._supports[atom]
            if lost.keys().isdisjoint(support.inner)
        ]
        for atom in lost:
            if values[atom]:
                return [atom ^ 1, *reason]
        for atom in lost:
            self._trail.imply(atom ^ 1, reason)
        return None
