"""The assignment, the clauses, and unit propagation."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

from ...common.literals import TRUE, Literal

#: False literals that together force a literal, which may itself be among them; or a single one.
Reason: TypeAlias = Sequence[Literal] | Literal | None
#: A clause whose literals are all false.
Conflict: TypeAlias = Sequence[Literal] | None
#: Is called with a literal that has become true. It may imply others.
Hook: TypeAlias = Callable[[Literal], Conflict]


class Trail:
    """The true `literals`, in the order in which they were assigned.

    Each is a decision, holds for good at level 0, or has a reason among the literals before it.
    `values`, `implications`, `watches` and `hooks` are indexed by literal; `level` and `reason` by
    atom. The value None means open.
    """

    def __init__(self) -> None:
        self.values: list[bool | None] = [None, None]
        self.level = [0]
        self.reason: list[Reason] = [None]
        #: What a true literal forces through clauses of two literals.
        self.implications: list[list[Literal]] = [[], []]
        #: The longer clauses to visit when a literal becomes true. Each watches its first two.
        self.watches: list[list[list[Literal]]] = [[], []]
        #: What to call when a literal becomes true, once the clauses have nothing more to say.
        self.hooks: list[tuple[Hook, ...]] = [(), ()]
        #: What to call, once each, when the hooks have nothing more to say either.
        self.checks: list[Callable[[], Conflict]] = []
        #: `(position, owner, weight)`: when the trail is cut at or before that position, the weight
        #: is added back to the owner's `slack`.
        self.refunds: list[tuple[int, Any, int]] = []
        self.literals: list[Literal] = []
        #: For each level from 1 on, the literal that opened it and where it starts.
        self.decisions: list[Literal] = []
        self.starts: list[int] = []
        #: How many of the `literals` the clauses have seen, and how many the hooks have.
        self.propagated = 0
        self.hooked = 0
        self.imply(TRUE, None)

    def grow(self, count: int) -> None:
        """Add this many atoms."""
        self.values += [None] * (2 * count)
        self.level += [0] * count
        self.reason += [None] * count
        self.implications += [[] for _ in range(2 * count)]
        self.watches += [[] for _ in range(2 * count)]
        self.hooks += [()] * (2 * count)

    def is_fixed(self, literal: Literal) -> bool:
        """Whether the literal is true whatever is decided."""
        return self.values[literal] is True and not self.level[literal >> 1]

    def unhook(self, literal: Literal, hook: Hook) -> None:
        self.hooks[literal] = tuple([other for other in self.hooks[literal] if other != hook])

    def imply(self, literal: Literal, reason: Reason) -> None:
        self.values[literal] = True
        self.values[literal ^ 1] = False
        self.level[literal >> 1] = len(self.decisions)
        self.reason[literal >> 1] = reason
        self.literals.append(literal)

    def decide(self, literal: Literal) -> None:
        """Open a level. It stays empty if the literal is true already."""
        self.decisions.append(literal)
        self.starts.append(len(self.literals))
        if self.values[literal] is None:
            self.imply(literal, None)

    def cut(self, level: int) -> list[Literal]:
        """Undo the levels above `level`, and return their literals."""
        if level >= len(self.decisions):
            return []
        start = self.starts[level]
        undone, values = self.literals[start:], self.values
        del self.literals[start:], self.decisions[level:], self.starts[level:]
        for literal in undone:
            values[literal] = values[literal ^ 1] = None
        self.propagated = min(self.propagated, start)
        self.hooked = min(self.hooked, start)
        refunds = self.refunds
        while refunds and refunds[-1][0] >= start:
            _, owner, weight = refunds.pop()
            owner.slack += weight
        return undone

    def attach(self, clause: list[Literal]) -> None:
        """Keep a clause of two literals or more, whose first two are the last to become false."""
        if len(clause) == 2:
            self.implications[clause[0] ^ 1].append(clause[1])
            self.implications[clause[1] ^ 1].append(clause[0])
        else:
            self.watches[clause[0] ^ 1].append(clause)
            self.watches[clause[1] ^ 1].append(clause)

    def sort_for_watching(self, clause: list[Literal]) -> None:
        """Put the literals that are not false first, and then the false ones, latest first."""
        values, level = self.values, self.level
        clause.sort(key=lambda lit: -level[lit >> 1] if values[lit] is False else -len(values))

    def propagate(self) -> Conflict:
        """Draw all consequences, the cheap ones first: clauses, then hooks, then checks."""
        # This runs for each decision and each conflict, and so stays in one piece.
        literals, hooks = self.literals, self.hooks
        while True:
            if self.propagated < len(literals):
                conflict = self._propagate_clauses()
                if conflict is not None:
                    return conflict
            # Call the hooks of one literal, and then go back to the clauses.
            position, end = self.hooked, len(literals)
            while position < end and not hooks[literals[position]]:
                position += 1
            if position < end:
                self.hooked = position + 1
                literal = literals[position]
                for hook in hooks[literal]:
                    conflict = hook(literal)
                    if conflict is not None:
                        return conflict
                continue
            self.hooked = end
            if not self.checks:
                return None
            conflict = self.checks.pop()()
            if conflict is not None:
                return conflict

    def _propagate_clauses(self) -> Conflict:
        # One long function with `imply` inlined: most of a hard search is spent here.
        values, level, reason, literals = self.values, self.level, self.reason, self.literals
        implications, watches, depth = self.implications, self.watches, len(self.decisions)
        position = self.propagated
        while position < len(literals):
            literal = literals[position]
            position += 1
            false = literal ^ 1
            # First the clauses of two literals.
            for other in implications[literal]:
                value = values[other]
                if value:
                    continue
                if value is False:
                    return (false, other)
                values[other] = True
                values[other ^ 1] = False
                level[other >> 1] = depth
                reason[other >> 1] = false
                literals.append(other)
            # Then the longer clauses that watch the literal which has become false.
            watching = watches[literal]
            if not watching:
                continue
            kept = watches[literal] = []
            rest = iter(watching)
            for clause in rest:
                # Skip the clause if its other watch is true. Else put the false watch second.
                first = clause[0]
                if first == false:
                    first = clause[1]
                    if values[first]:
                        kept.append(clause)
                        continue
                    clause[0] = first
                    clause[1] = false
                elif values[first]:
                    kept.append(clause)
                    continue
                # Watch another literal that is not false. If there is none, `first` is forced.
                for other in clause:
                    if values[other] is not False and other != first:
                        clause[clause.index(other)] = false
                        clause[1] = other
                        watches[other ^ 1].append(clause)
                        break
                else:
                    kept.append(clause)
                    if values[first] is False:
                        kept += rest
                        return clause
                    values[first] = True
                    values[first ^ 1] = False
                    level[first >> 1] = depth
                    reason[first >> 1] = clause
                    literals.append(first)
        self.propagated = position
        return None
