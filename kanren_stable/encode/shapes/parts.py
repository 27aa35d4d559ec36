"""Splits a handler into parts, given its keys, and lists an instance for each binding of the keys.

`comparisons.py` says what parts and keys are. Once the keys have values, the emitters that still
share a variable are one part. In `[start(a, s), length(a, n), start(b, t)]` with the keys `a`, `b`
and `n`, each `start` is a part. `length` has only keys, and so is a plain condition.

Nothing here writes to the formula, so the work can be abandoned at any point.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

from ...common.graphs import components
from ...common.literals import TRUE, Literal
from ...handlers.handler import Handler
from ...handlers.joins import Join
from ...handlers.listing import Listing, Source
from ...language.expressions import Expression, variables_of
from ...plan.python_code import evaluator
from ...terms.core import Ref, Terms
from ..ladders import Ladders
from .protocol import Declined
from .separable import Inequality, Integers, disjunctions

#: A lazy handler propagates a pair of emitters in full. So a pair gets ladders only if each part
#: has this many values for a binding of its keys, on average.
FEWEST_VALUES = 5
#: Past this many values in all instances together, the handler stays lazy.
MOST_VALUES = 4_000_000

#: What a part can emit for one binding of its keys: each literal, with the values of `_Part.own`.
_Emitted: TypeAlias = list[tuple[Literal, Terms]]
#: For each part that a sum is over, each literal with its term; and what the sum must exceed.
#: There is one for each inequality of each instance, so it is a plain tuple.
Threshold: TypeAlias = tuple[list[list[tuple[Literal, int]]], int]


class Instance(NamedTuple):
    """The constraint for one binding of the keys.

    It is violated if its conditions hold, each part emits one of its literals, and each test has a
    sum that exceeds its threshold.
    """

    conditions: Terms
    parts: list[list[Literal]]
    tests: list[list[Threshold]]


class _Part(NamedTuple):
    keys: list[Ref]
    #: The variables other than keys that the part gives to the comparisons.
    own: list[Ref]
    #: By the values of its `keys`.
    emitted: dict[Terms, _Emitted]

    @property
    def mean_size(self) -> float:
        return sum(map(len, self.emitted.values())) / max(1, len(self.emitted))

    def as_source(self) -> Source:
        """The bindings of its keys for which it can emit something."""
        return Source(None, tuple(self.keys), Listing([(TRUE, *key) for key in self.emitted]))


class _CompiledInequality(NamedTuple):
    """An `Inequality` as functions. Each takes all the keys, and a term then its part's `own`."""

    on_keys: Callable[..., int]
    terms: dict[int, Callable[..., int]]

    def threshold(self, keys: Terms, emitted: list[_Emitted]) -> Threshold:
        constant = self.on_keys(*keys)
        terms = [
            [(literal, term(*keys, *values)) for literal, values in emitted[part]]
            for part, term in self.terms.items()
        ]
        return terms, -constant


class Partition:
    """A handler's sources in groups, one for each part. Only keys occur in more than one group.

    There are at least two groups, and each has at most one source that depends on the model.
    A handler that does not fit raises `Declined`, here or in `instances`.
    """

    def __init__(self, handler: Handler, tests: list[Expression], keys: set[Ref]) -> None:
        self._handler = handler
        self._tests = tests
        self._keys = sorted(keys, key=lambda ref: ref.slot)
        #: The sources that have only keys, and so belong to no part.
        self._conditions = [source for source in handler.sources if keys.issuperset(source.refs)]
        self._groups = _groups(handler.sources, keys)
        #: For each group, its variables.
        self._variables = [_variables_of(group) for group in self._groups]
        #: For each variable other than a key, the number of its part.
        self._part_of = {ref: n for n, refs in enumerate(self._variables) for ref in refs - keys}

    def instances(self, ladders: Ladders) -> list[Instance]:
        """An instance for each binding of the keys. `ladders` knows the at-most-one groups."""
        coupling = self._coupling_tests()
        integers = Integers(coupling)
        tests = [
            disjunction
            for test in coupling
            for disjunction in disjunctions(test, self._parts_used, integers)
        ]
        compared = variables_of(*coupling)
        parts = [self._list_part(number, compared) for number in range(len(self._groups))]
        compiled = [[self._compile(each, parts) for each in test] for test in tests]
        instances = self._instantiate(parts, compiled, ladders)
        if integers.could_wrap_round():
            raise Declined(
                "its arithmetic on NumPy's integers could wrap round",
                "Convert them with int() or tolist().",
                is_avoidable=True,
            )
        return instances

    def _parts_used(self, expression: Expression) -> set[int]:
        return {self._part_of[ref] for ref in variables_of(expression) if ref in self._part_of}

    def _coupling_tests(self) -> list[Expression]:
        """The tests that can be decided neither on the keys alone nor within one part."""
        coupling = [
            test
            for test in self._tests
            if self._parts_used(test)
            and not any(refs.issuperset(variables_of(test)) for refs in self._variables)
        ]
        if not coupling:
            raise Declined("none of its verifiers compares the values of different emitters")
        return coupling

    def _list_part(self, number: int, compared: list[Ref]) -> _Part:
        """Join the sources of one group, under the tests that use only its variables."""
        group = self._groups[number]
        keys = [ref for ref in self._keys if ref in self._variables[number]]
        own = [ref for ref in compared if self._part_of.get(ref) == number]
        rows = Join(self._handler.record, group, self._tests, outputs=[*keys, *own]).run()
        # A row has a literal, unless the part is the same in every model; then keys; then values.
        first_key = _count_conditional(group)
        first_value = first_key + len(keys)
        emitted: dict[Terms, _Emitted] = {}
        for row in rows:
            literal = row[0] if first_key else TRUE
            emitted.setdefault(row[first_key:first_value], []).append((literal, row[first_value:]))
        if self._handler.width < 3 and len(rows) < FEWEST_VALUES * len(emitted):
            raise Declined(f"an emitter has fewer than {FEWEST_VALUES} values, too few to gain by")
        return _Part(keys, own, emitted)

    def _compile(self, inequality: Inequality, parts: list[_Part]) -> _CompiledInequality:
        where = self._handler.constraint
        terms = {
            number: evaluator(term, [*self._keys, *parts[number].own], where)
            for number, term in inequality.terms.items()
        }
        return _CompiledInequality(evaluator(inequality.on_keys, self._keys, where), terms)

    def _bindings(self, parts: list[_Part]) -> list[Terms]:
        """For each binding of the keys: the literals of the conditions, then the keys' values."""
        sources = [*self._conditions, *(part.as_source() for part in parts)]
        on_keys = [test for test in self._tests if not self._parts_used(test)]
        join = Join(self._handler.record, sources, on_keys, outputs=self._keys)
        if join.cost <= MOST_VALUES:
            rows = join.run()
            if len(rows) * sum(part.mean_size for part in parts) <= MOST_VALUES:
                return rows
        raise Declined(
            f"it would take more than {MOST_VALUES:,} values to state",
            "Narrow the ranges of its values, or count in coarser units.",
            is_avoidable=True,
        )

    def _instantiate(
        self, parts: list[_Part], tests: list[list[_CompiledInequality]], ladders: Ladders
    ) -> list[Instance]:
        """This loop runs for each instance, so its steps are written out."""
        first_key = _count_conditional(self._conditions)
        key_places = [list(map(self._keys.index, part.keys)) for part in parts]
        instances = []
        for row in self._bindings(parts):
            self._handler.budget.tick()
            keys = row[first_key:]
            emitted = [
                part.emitted[tuple([keys[place] for place in places])]
                for part, places in zip(parts, key_places)
            ]
            literals = [[literal for literal, _ in each] for each in emitted]
            if len(tests) > 1 and not all(map(ladders.at_most_one, literals)):
                raise Declined(
                    "it has several comparisons, and no other constraint keeps each emitter to "
                    "one value",
                    "Make the choice with assigno.",
                )
            thresholds = [[each.threshold(keys, emitted) for each in test] for test in tests]
            instances.append(Instance(row[:first_key], literals, thresholds))
        return instances


def _groups(sources: Sequence[Source], keys: set[Ref]) -> list[list[Source]]:
    """The sources that have more than keys, in groups that only keys join."""
    sources = [source for source in sources if not keys.issuperset(source.refs)]
    own = [set(source.refs) - keys for source in sources]

    def neighbours(number: int) -> list[int]:
        return [other for other, refs in enumerate(own) if refs & own[number]]

    groups = [[sources[n] for n in group] for group in components(range(len(sources)), neighbours)]
    if len(groups) < 2:
        raise Declined("fewer than two of its emitters have a compared value of their own")
    if max(map(_count_conditional, groups)) > 1:
        raise Declined("two emitters that depend on the model are joined by their values")
    return groups


def _variables_of(sources: list[Source]) -> set[Ref]:
    return {ref for source in sources for ref in source.refs}


def _count_conditional(sources: list[Source]) -> int:
    """How many of the sources depend on the model. A join gives a literal for each of those."""
    return sum(source.listing.conditional for source in sources)
