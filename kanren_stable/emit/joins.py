"""Compiles a handler's emitters and verifiers into nested loops over indexes.

Each level of the loop fills one more emitter, so the loops in progress are the paper's partly
filled handlers. A verifier is tested at the first level that gives all its variables, and an
equality between a level and the earlier ones becomes an index look-up.

Testing early can call a verifier on values that an earlier one would have refused. So if a join
raises, it is run again `strict`ly, testing full instances only and in the order written; an
exception from that is the user's to see.
"""

from __future__ import annotations

import reprlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

from ..compiler import source as expressions
from ..errors import add_context, must_surface
from ..language.constraints import Constraint
from ..language.expressions import Apply, Expression, is_operation, parts, variables_of
from ..limits import Budget
from ..terms.core import Ref
from ..terms.values import export
from .listing import Entry, Source

#: For each literal: True, False, or None while it is open.
Assignment: TypeAlias = Sequence[bool | None]

#: Python compiles at most 20 nested loops.
_LOOPS_PER_FUNCTION = 15


def solved_for(test: Expression, known: set[Ref]) -> tuple[Ref, Expression] | None:
    """A variable that an equality determines from the `known` ones, and its expression."""
    if not is_operation(test, "=="):
        return None
    for side, other in (test.operands, test.operands[::-1]):
        if type(side) is Ref and side not in known and known.issuperset(variables_of(other)):
            return side, other
    return None


def derivable(tests: Sequence[Expression], known: Iterable[Ref]) -> dict[Ref, Expression]:
    """The further variables that equalities determine, in an order that works."""
    found: dict[Ref, Expression] = {}
    known = set(known)
    while solved := next(filter(None, (solved_for(test, known) for test in tests)), None):
        found[solved[0]] = solved[1]
        known.add(solved[0])
    return found


@dataclass
class _Level:
    source: Source
    #: Pairs of an expression on this level's variables and one on earlier variables.
    keys: list[tuple[Expression, Expression]]
    used: list[Expression]
    expected: float


class Join:
    """The instances of some sources that pass some tests.

    Each comes as the literals of the conditional sources, then the values of `outputs`. With
    `first`, that source's entries are given to `run`. A `live` join keeps only the instances with
    no false literal and at most one open one: those that are violated, or rule out their last
    missing emitter. A test whose variables no source gives is left out.
    """

    def __init__(
        self,
        constraint: Constraint,
        sources: Sequence[Source],
        tests: Sequence[Expression],
        budget: Budget,
        *,
        first: int | None = None,
        outputs: Sequence[Expression] = (),
        live: bool = False,
    ) -> None:
        self._constraint = constraint
        self._budget = budget
        self._make = partial(_Plan, sources, tests, first, outputs, live)
        self._plan: _Plan | None = None

    def _planned(self) -> _Plan:
        if self._plan is None:
            self._plan = self._make(strict=False)
        return self._plan

    @property
    def cost(self) -> float:
        """About how many instances it tests: for each entry given, if there is a `first`."""
        return self._planned().cost

    def run(self, entries: Sequence[Entry] = (), values: Assignment = ()) -> list[tuple[Any, ...]]:
        plan = self._plan or self._planned()
        found: list[tuple[Any, ...]] = []
        try:
            (plan.function or plan.compile())(
                entries, values, found, self._budget.watch(found, self._constraint)
            )
        except Exception as error:
            if must_surface(error):
                raise
            if plan.strict:
                add_context(error, f"In the {self._constraint}, with {self._values_in(error)}.")
                raise
        else:
            return found
        self._plan = self._make(strict=True)
        return self.run(entries, values)

    def _values_in(self, error: Exception) -> str:
        values: dict[str, Any] = {}
        traceback = error.__traceback__
        while traceback is not None:
            if traceback.tb_frame.f_globals is self._planned().code.namespace:
                values.update(traceback.tb_frame.f_locals)
            traceback = traceback.tb_next
        return ", ".join(
            f"{name}={reprlib.repr(export(values[f'v{slot}']))}"
            for slot, name in enumerate(self._constraint.names)
            if f"v{slot}" in values
        )


class _Plan:
    def __init__(
        self,
        sources: Sequence[Source],
        tests: Sequence[Expression],
        first: int | None,
        outputs: Sequence[Expression],
        live: bool,
        strict: bool,
    ) -> None:
        self.strict = strict
        self.function: Callable[..., None] | None = None
        self.code = expressions.Source()
        if all(source.listing.native for source in sources):
            self.code.native = {ref for source in sources for ref in source.refs}
        self._sources, self._first, self._outputs, self._live = sources, first, outputs, live
        self._tests = list(tests)
        self._needs = {id(test): set(variables_of(test)) for test in tests}
        self._given = {ref for source in sources for ref in source.refs}
        self._levels = list(self._order())
        self.cost = 1.0
        for level in self._levels[first is not None :]:
            self.cost *= max(level.expected, 1)

    def _order(self) -> Iterator[_Level]:
        """Take next whichever source is expected to have the fewest matching entries."""
        known: set[Ref] = set()
        rest = list(self._sources)
        if self._first is not None:
            source = rest.pop(self._first)
            known.update(source.refs)
            yield _Level(source, [], [], 1)
        while rest:
            levels = [self._level(source, known) for source in rest]
            best = min(range(len(rest)), key=lambda position: levels[position].expected)
            known.update(rest.pop(best).refs)
            yield levels[best]

    def _level(self, source: Source, known: set[Ref]) -> _Level:
        listing, own = source.listing, set(source.refs)
        level = _Level(source, [(ref, ref) for ref in source.refs if ref in known], [], 0)
        for test in () if self.strict else self._tests:
            if not is_operation(test, "==") or known >= self._needs[id(test)]:
                continue
            for mine, theirs in (test.operands, test.operands[::-1]):
                indexable = type(mine) is Ref or not listing.growing
                needs = set(variables_of(mine))
                if indexable and needs and needs <= own and known.issuperset(variables_of(theirs)):
                    level.keys.append((mine, theirs))
                    level.used.append(test)
                    break
        level.expected = 100 if listing.growing else len(listing.entries)
        for mine, _ in level.keys:
            columns = [1 + source.refs.index(ref) for ref in variables_of(mine)]
            level.expected /= 10 if listing.growing else max(1, *map(listing.distinct, columns))
        return level

    def compile(self) -> Callable[..., None]:
        known: set[Ref] = set()
        literals: list[str] = []
        lines = ["def run(entries, values, found, tick):", " m = 0; true_entries = {}"]
        missing, depth = "m", 1
        if not (self.strict and self._levels):
            lines += self._checks(known, depth, leave="return")
        for number, level in enumerate(self._levels):
            if depth > _LOOPS_PER_FUNCTION:
                names = ", ".join([*map(self.code.term, known), *literals, missing])
                call = f"run{number}(values, found, tick, true_entries, {names})"
                lines += [" " * depth + call, f"def {call}:"]
                depth = 1
            if number == 0 or level.expected > 8:
                lines.append(" " * depth + "tick()")
            lines += [" " * depth + line for line in self._loop(number, level, known, missing)]
            depth += 1
            known.update(level.source.refs)
            if level.source.listing.conditional:
                literals.append(f"l{number}")
                if self._live and (number or self._first is None):
                    lines += [" " * depth + line for line in _liveness(number, missing)]
                    missing = f"m{number}"
            self._tests = [test for test in self._tests if not any(test is t for t in level.used)]
            if not self.strict or level is self._levels[-1]:
                lines += self._checks(known, depth, leave="continue")
        results = [*literals, *map(self.code.term, self._outputs)]
        lines.append(" " * depth + f"found.append(({''.join(f'{name}, ' for name in results)}))")
        self.function = self.code.function(lines)
        return self.function

    def _loop(self, number: int, level: _Level, known: set[Ref], missing: str) -> list[str]:
        code, source = self.code, level.source
        if number == 0 and self._first is not None:
            entries = "entries"
        elif level.keys:
            key = ", ".join(code.key(theirs) for _, theirs in level.keys)
            entries = f"{code.name(self._index(level))}.get(({key}), ())"
        else:
            entries = code.name(source.listing.entries)
        names = "".join(", _" if ref in known else f", {code.term(ref)}" for ref in source.refs)
        if missing == "m" or level.expected <= 8 or not source.listing.conditional:
            return [f"for l{number}{names}, in {entries}:"]
        return [  # With one emitter missing already, only true entries count: pick them once.
            f"e = {entries}",
            f"if {missing}: e = {code.name(_true_entries)}(e, values, true_entries)",
            f"for l{number}{names}, in e:",
        ]

    def _index(self, level: _Level) -> dict[Any, list[Entry]]:
        refs, listing = level.source.refs, level.source.listing
        if all(type(mine) is Ref for mine, _ in level.keys):
            return listing.index(*(1 + refs.index(mine) for mine, _ in level.keys))
        code = self.code
        key = ", ".join(code.key(mine) for mine, _ in level.keys)
        names = ", ".join(map(code.term, refs))
        lines = ["def run(entry):", f" _, {names} = entry", f" return {key}"]
        return listing.grouped(code.function(lines))

    def _checks(self, known: set[Ref], depth: int, leave: str) -> list[str]:
        """Lines for the tests whose variables are now known, and for the variables they compute."""
        lines = []
        position = 0
        while position < len(self._tests):
            test = self._tests[position]
            position += 1
            calls_user = any(isinstance(part, Apply) for part in parts(test))
            if known >= self._needs[id(test)]:
                lines += ["tick()"] * calls_user + [f"if not {self.code.value(test)}: {leave}"]
                position -= 1
                del self._tests[position]
            elif (solved := solved_for(test, known)) and solved[0] not in self._given:
                lines += ["tick()"] * calls_user + [" = ".join(map(self.code.term, solved))]
                known.add(solved[0])
                del self._tests[position - 1]
                position = 0
        return [" " * depth + line for line in lines]


def _liveness(number: int, missing: str) -> list[str]:
    return [
        f"m{number} = {missing}",
        f"if not values[l{number}]:",
        f" if values[l{number}] is False or ({missing} and {missing} != l{number}): continue",
        f" m{number} = l{number}",
    ]


def _true_entries(
    entries: Sequence[Entry], values: Assignment, known: dict[int, list[Entry]]
) -> list[Entry]:
    if id(entries) not in known:
        known[id(entries)] = [entry for entry in entries if values[entry[0]]]
    return known[id(entries)]
