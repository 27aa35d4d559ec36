"""The facts of every `Relation` as one query sees them."""

from __future__ import annotations

import weakref
from collections.abc import Callable
from operator import is_
from typing import Any, NamedTuple, TypeAlias

from unification.core import unground_lvars

from ..host.reading import facts_of
from .core import Rows
from .loading import load_rows
from .mirror import Mirrored, count_changes, mirror
from .relation import FactsBase
from .versioned import Moment, VersionedRows
from .view import View

#: A plain `Relation` with this many facts is mirrored once a second query uses it.
LARGE_RELATION = 100

#: Says whether a relation is as it was. It is given the relation, so as not to keep that alive.
IsSame: TypeAlias = Callable[[Any], bool]

#: How many queries have used each large plain relation that is not mirrored.
_used: weakref.WeakKeyDictionary[Any, int] = weakref.WeakKeyDictionary()


def _versioned_rows_of(relation: Any) -> VersionedRows | None:
    if isinstance(relation, FactsBase):
        return relation.versioned
    facts = facts_of(relation)
    return facts.versioned if type(facts) is Mirrored else None


def _is_as_of(versioned: VersionedRows, number: int) -> IsSame:
    """A test that a relation still has these rows, and has not changed them since that moment."""
    reference = weakref.ref(versioned)

    def is_same(relation: Any) -> bool:
        rows = reference()
        return (
            rows is not None and _versioned_rows_of(relation) is rows and rows.changed_at <= number
        )

    return is_same


def _is_as_now(relation: Any) -> IsSame:
    """A test that a relation still has the facts that it has now."""
    if versioned := _versioned_rows_of(relation):
        return _is_as_of(versioned, versioned.changed_at)
    facts = facts_of(relation)
    if type(facts) is Mirrored:
        own: Any = weakref.ref(facts)
        changes = facts.changes
        return lambda current: facts_of(current) is own() and own().changes == changes
    if len(facts) >= LARGE_RELATION:
        return lambda current: False  # Comparing it for each query would take too long.
    copy = list(facts)
    return lambda current: (
        len(now := list(facts_of(current))) == len(copy) and all(map(is_, now, copy))
    )


def _mirror_if_used_again(relation: Any) -> None:
    """Tries at the 2nd, 4th, 8th... use, so that failing to mirror a relation costs little."""
    uses = _used[relation] = _used.get(relation, 0) + 1
    if uses > 1 and uses.bit_count() == 1:
        mirror(relation)


class _Copy(NamedTuple):
    """The facts of a plain relation, and a test that it still has just those."""

    facts: list[Any]
    is_same: IsSame


class Snapshot:
    """Gives a query the same rows for a relation each time that it asks.

    Each relation that has been met is in `_rows`, and in one of `_versioned` and `_copies`. The
    first sort is seen as of the query's moment, and the second as of when it was first met.

    The query holds that moment. This has only its number, and so keeps no old rows alive.
    """

    def __init__(self, moment: Moment) -> None:
        self._number = moment.number
        self._versioned: dict[Any, VersionedRows] = {}
        self._copies: dict[Any, _Copy] = {}
        #: By relation and then by arity, since a plain relation may have facts of any lengths.
        self._rows: dict[Any, dict[int, Rows]] = {}
        #: For all that users' own code has read: a test of whether it is still the same.
        self._read_elsewhere: dict[weakref.ref[Any], IsSame] = {}

    def meet(self, relation: Any) -> None:
        """Fixes the facts of `relation` for this query, if that has not been done yet."""
        if relation in self._rows:
            return
        if _versioned_rows_of(relation) is None and len(facts_of(relation)) >= LARGE_RELATION:
            _mirror_if_used_again(relation)
        if versioned := _versioned_rows_of(relation):
            self._versioned[relation] = versioned
        else:
            is_same = _is_as_now(relation)  # First, in case another thread changes it meanwhile.
            self._copies[relation] = _Copy(list(facts_of(relation)), is_same)
        self._rows[relation] = {}

    def rows(self, source: Any, arity: int) -> Rows:
        if isinstance(source, Rows):
            return source
        self.meet(source)
        known = self._rows[source]
        if arity not in known:
            if source in self._copies:
                facts = self._copies[source].facts
                if not {arity}.issuperset(map(len, facts)):
                    facts = [fact for fact in facts if len(fact) == arity]
                known[arity] = load_rows(facts, distinct=True)
            else:
                view = View(self._versioned[source], self._number)
                known[arity] = view if view.versioned.arity in (None, arity) else Rows([])
        return known[arity]

    def with_variables(self, relation: Any, arity: int) -> list[Any]:
        """The facts of this arity that have logic variables in them, as the user gave them."""
        if not self.rows(relation, arity).general:
            return []
        facts = self._copies[relation].facts
        return [fact for fact in facts if len(fact) == arity and unground_lvars(fact, {})]

    def note_read(self, relation: Any) -> None:
        """Notes that a user's code reads `relation` as it is now."""
        if weakref.ref(relation) not in self._read_elsewhere:
            if _versioned_rows_of(relation) is None and len(facts_of(relation)) >= LARGE_RELATION:
                count_changes(relation)
            self.note(relation, _is_as_now(relation))

    def note(self, source: Any, is_same: IsSame) -> None:
        self._read_elsewhere.setdefault(weakref.ref(source), is_same)

    def note_reads_of(self, inner: Snapshot) -> None:
        """Notes that a user's code has run a query, which read all that its snapshot has met."""
        for source, is_same in inner._tests():
            self.note(source, is_same)
        for relation, versioned in inner._versioned.items():
            self.note(relation, _is_as_of(versioned, inner._number))

    def _tests(self) -> list[tuple[Any, IsSame]]:
        """Each source whose changes this snapshot cannot follow, with a test that it has none."""
        tests = [(relation, is_same) for relation, (_, is_same) in self._copies.items()]
        for key, is_same in self._read_elsewhere.copy().items():
            if (source := key()) is None:
                self._read_elsewhere.pop(key, None)  # A source that is gone cannot change.
            else:
                tests.append((source, is_same))
        return tests

    def __len__(self) -> int:
        return len(self._rows)

    def forget_after(self, count: int) -> None:
        """Keeps only the first `count` relations that were met."""
        while len(self._rows) > count:
            relation, _ = self._rows.popitem()
            self._versioned.pop(relation, None)
            self._copies.pop(relation, None)

    def move_to(self, moment: Moment) -> tuple[set[Any], bool] | None:
        """Goes on to another query's start, or returns None if this snapshot cannot follow.

        Returns the relations that have changed, and whether the code compiled on them still serves.
        """
        if not all(is_same(source) for source, is_same in self._tests()):
            return None
        earlier = min(self._number, moment.number)
        self._number = moment.number
        changed = set()
        serves = True
        for relation, versioned in self._versioned.items():
            if _versioned_rows_of(relation) is not versioned:
                return None
            has_changed = versioned.changed_at > earlier
            for arity, rows in self._rows[relation].items():
                if not isinstance(rows, View):
                    continue  # The relation's rows have another length, and always will.
                if not has_changed:
                    rows.skip_to(moment.number)
                elif rows.still_fits(arity):
                    changed.add(relation)
                    serves &= not rows.is_pinned
                    rows.move_to(moment.number)
                else:
                    return None
        return changed, serves
