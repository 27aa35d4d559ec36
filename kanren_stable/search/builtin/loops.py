"""Finds unfounded sets: atoms that could be true only through a positive loop."""

from collections.abc import Sequence

from ...common.limits import watched
from ...common.literals import Literal
from ..interface import Support
from .trail import Conflict, Trail


class Loop:
    """Each atom that is not false has a *source*: a support whose body is not false.

    Following sources never leads in a circle. An atom that becomes false keeps its old source,
    which is valid again when the search backtracks, so nothing needs undoing.
    """

    def __init__(self, trail: Trail, supports: Sequence[Support]) -> None:
        self._trail = trail
        self._supports: dict[Literal, list[Support]] = {}
        self._needing: dict[Literal, list[Support]] = {}
        self._with_body: dict[Literal, list[Support]] = {}
        for support in watched(supports):
            self._supports.setdefault(support.head, []).append(support)
            self._with_body.setdefault(support.body, []).append(support)
            for atom in support.inner:
                self._needing.setdefault(atom, []).append(support)
        self._source: dict[Literal, Support | None] = dict.fromkeys(self._supports)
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
        values, source = self._trail.values, self._source
        doubted, self._doubted = self._doubted, []
        lost = {
            atom: None
            for atom in doubted
            if values[atom] is not False
            and (not (old := source[atom]) or values[old.body] is False)
        }
        stack = list(lost)
        while stack:
            for support in self._needing.get(stack.pop(), ()):
                head = support.head
                if source[head] is support and head not in lost and values[head] is not False:
                    lost[head] = None
                    stack.append(head)
        candidates = [support for atom in lost for support in self._supports[atom]]
        for support in candidates:
            head, body, inner = support
            if head in lost and values[body] is not False and lost.keys().isdisjoint(inner):
                source[head] = support
                del lost[head]
                candidates += self._needing.get(head, ())
        if not lost:
            return None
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
