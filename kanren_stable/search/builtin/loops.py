"""Finds unfounded sets: atoms that could be true only through a positive loop."""

from collections.abc import Container, Sequence

from ...common.limits import watched
from ...common.literals import Literal
from ..completion import Support
from ..formula import AtLeast
from .trail import Conflict, Trail


class Loop:
    """Each atom that is not false has a *source*: a support whose body is not false.

    Following sources never leads in a circle. An atom that becomes false keeps its old source,
    which is valid again when the search backtracks, so nothing needs undoing.

    The source of a sum is some of its literals, which are not false and which reach its bound.
    """

    def __init__(self, trail: Trail, supports: Sequence[Support]) -> None:
        self._trail = trail
        #: The supports by their head, by each of their inner atoms, and by their body. Each
        #: literal of a sum counts as a body.
        self._supports: dict[Literal, list[Support]] = {}
        self._needing: dict[Literal, list[Support]] = {}
        self._with_body: dict[Literal, list[Support]] = {}
        #: For the head of each sum, the literals of its source.
        self._counted: dict[Literal, set[Literal]] = {}
        for support in watched(supports):
            self._supports.setdefault(support.head, []).append(support)
            for body in support.sum.weights if support.sum else [support.body]:
                self._with_body.setdefault(body, []).append(support)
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
            if self._source[support.head] is support and self._rests_on(support, literal ^ 1):
                if not self._doubted:
                    self._trail.checks.append(self._check)
                self._doubted.append(support.head)
        return None

    def _rests_on(self, source: Support, literal: Literal) -> bool:
        return source.sum is None or literal in self._counted[source.head]

    def _check(self) -> Conflict:
        """Find new sources for the atoms that have lost theirs, and make the others false."""
        # This runs within propagation, and so stays in one piece.
        values, source = self._trail.values, self._source
        doubted, self._doubted = self._doubted, []
        # 1. The atoms whose source has a false body have lost it. A sum counts anew.
        lost = {
            atom: None
            for atom in doubted
            if values[atom] is not False
            and (not (old := source[atom]) or old.sum or values[old.body] is False)
        }
        # 2. So have the atoms whose source needs one of those.
        stack = list(lost)
        while stack:
            atom = stack.pop()
            for support in self._needing.get(atom, ()):
                head = support.head
                is_open = source[head] is support and head not in lost and values[head] is not False
                if is_open and self._rests_on(support, atom):
                    lost[head] = None
                    stack.append(head)
        # 3. A support that needs no lost atom is a new source, and may make others possible.
        candidates = [support for atom in lost for support in self._supports[atom]]
        for support in candidates:
            head, body, inner, _, total = support
            if head not in lost or values[body] is False:
                continue
            if self._count(total, lost) if total else lost.keys().isdisjoint(inner):
                source[head] = support
                del lost[head]
                candidates += self._needing.get(head, ())
        if not lost:
            return None
        # 4. What is left is an unfounded set. The reason is that its bodies from outside are false.
        reason = [
            literal
            for atom in lost
            for support in self._supports[atom]
            for literal in self._lacking(support, lost)
        ]
        for atom in lost:
            if values[atom]:
                return [atom ^ 1, *reason]
        for atom in lost:
            self._trail.imply(atom ^ 1, reason)
        return None

    def _count(self, total: AtLeast, lost: Container[Literal]) -> bool:
        """Whether a sum has a source that needs no lost atom. If so, that is noted."""
        values, counted, missing = self._trail.values, set(), total.bound
        for literal, weight in total.weights.items():
            if values[literal] is not False and literal not in lost:
                counted.add(literal)
                missing -= weight
                if missing <= 0:
                    self._counted[total.literal] = counted
                    return True
        return False

    def _lacking(self, support: Support, lost: dict[Literal, None]) -> list[Literal]:
        """The false literals, of which a support would need one to found a lost atom."""
        if support.sum is None:
            return [support.body] if lost.keys().isdisjoint(support.inner) else []
        return [each for each in support.sum.weights if self._trail.values[each] is False]
