"""Writes how a scan finds the rows that may match, without going through all of them.

An index serves the arguments that are known. It can also serve an equality that stands elsewhere in
the join. With `y` known, `p(x), x == y + 1` looks up `y + 1` in an index on the first column; and
`p(x), x + 1 == y` looks up `y` in an index on the values of `x + 1`.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from ..language.expressions import Expression
from ..rows.core import Rows
from ..rows.keyed import Keyed
from ..terms.core import Ref, Term, Terms
from ..terms.wrapped import WRAPPED, has_own_rule
from .python_code import PythonCode, tuple_of
from .writer import Reporter, Writer


class Key(NamedTuple):
    """An equality that a scan looks up."""

    #: The side whose variables the scan binds, and the side whose variables are known before it.
    own: Expression
    known: Expression
    #: Whether the look-up settles the equality. Otherwise that is still tested on each row found.
    is_exact: bool
    report: Reporter | None


class LookupWriter:
    """Writes the look-up of one scan, whose `args` stand for the columns from `start` on."""

    def __init__(self, writer: Writer, rows: Rows, args: Terms, start: int) -> None:
        self._writer, self._code = writer, writer.code
        self._rows, self._args, self._start = rows, args, start

    def candidates(self, arguments: dict[int, str], keys: Sequence[Key]) -> str:
        """Source for the rows that have these arguments, by position, and may meet the `keys`.

        The lines that evaluate the keys' known sides are written here.
        """
        writer = self._writer
        exact, inexact = dict(arguments), dict[int, str]()
        computed: list[tuple[Expression, str]] = []
        for key in keys:
            if type(key.own) is Ref:
                columns = exact if key.is_exact else inexact
                columns[self._args.index(key.own)] = writer.compute(key.known, key.report)
            else:
                name = writer.temporary()
                writer.evaluate(key.known, f"{name} = {self._code.value(key.known)}", key.report)
                computed.append((key.own, name))

        found = self._indexed(exact | inexact)
        if inexact:  # Python's `==` may hold where the hashes differ, and an index would miss that.
            is_safe = " and ".join([self._may_look_up(*each) for each in inexact.items()])
            found = f"({found} if {is_safe} else {self._indexed(exact, lazily=True)})"
        return self._by_computed_keys(found, computed) if computed else found

    def _indexed(self, values: dict[int, str], *, lazily: bool = False) -> str:
        """Source for the rows that have these values, by position.

        With `lazily`, no index is built and no rows are copied until the source is run.
        """
        code, rows = self._code, self._rows
        if not values:
            return f"{code.name(rows)}.rows" if lazily else code.name(rows.rows)
        positions = sorted(values)
        columns = tuple([self._start + position for position in positions])
        index = f"{code.name(rows)}.index{columns}" if lazily else code.name(rows.index(*columns))
        return f"{index}.get(({', '.join([values[position] for position in positions])}), ())"

    def _may_look_up(self, position: int, value: str) -> str:
        """Source for whether an index finds all the rows that `==` would, for this value."""
        rows, column = self._rows, self._start + position
        safe_types: set[type] = set()  # These have passed once, and are not looked at again.

        def is_safe(term: Term) -> bool:
            if not rows.may_look_up(column, term) or has_own_rule(term):
                return False
            safe_types.update({type(term)} - WRAPPED)
            return True

        name = self._code.name
        return f"(type({value}) in {name(safe_types)} or {name(is_safe)}({value}))"

    def _by_computed_keys(self, found: str, computed: list[tuple[Expression, str]]) -> str:
        """Source for those of the rows `found` on which each expression may equal its local."""
        self._rows.pin()
        code = PythonCode(self._code.where)
        columns = ["_"] * self._start
        columns += [code.term(arg) if type(arg) is Ref else "_" for arg in self._args]
        key = tuple_of(code.value(expression) for expression, _ in computed)
        key_of = code.function(["def run(row):", f" {tuple_of(columns)} = row", f" return {key}"])
        index = Keyed(key_of, self._writer.budget)
        wanted = tuple_of(name for _, name in computed)
        return f"{self._code.name(index.get)}({found}, {wanted})"
