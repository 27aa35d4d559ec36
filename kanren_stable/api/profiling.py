"""`profile`, which says where the time of some queries went."""

from __future__ import annotations

import html
import textwrap
from typing import NamedTuple

from ..common.ledger import Account, Accounts, kind_and_name, profiles

#: How many rows are printed.
MOST_ROWS = 25
_HEADINGS = ("name", "kind", "seconds", "instances", "form")


class Row(NamedTuple):
    """What one relation, constraint or search has taken."""

    name: str
    kind: str
    seconds: float
    instances: int
    #: How it was stated.
    form: str
    #: Why no faster form applied, and what would make one apply; or else "".
    note: str


class Report:
    """What the queries in a `with` block have done. It can be read during the block, and after."""

    def __init__(self) -> None:
        self._accounts: Accounts = {}

    def __enter__(self) -> Report:
        profiles.set((*self._others(), self._accounts))
        return self

    def __exit__(self, *exception: object) -> None:
        profiles.set(self._others())

    def _others(self) -> tuple[Accounts, ...]:
        return tuple([each for each in profiles.get() if each is not self._accounts])

    @property
    def rows(self) -> list[Row]:
        """The slowest comes first."""
        rows = [_row(text, account) for text, account in list(self._accounts.items())]
        return sorted(rows, key=lambda row: -row.seconds)

    def __repr__(self) -> str:
        rows = self.rows
        if not rows:
            return "No query has run under this profile."
        table = [_HEADINGS, *map(_cells, rows[:MOST_ROWS])]
        widths = [max(map(len, column)) for column in zip(*table)]
        lines = []
        for cells, note in zip(table, ["", *(row.note for row in rows)]):
            aligned = [
                cell.rjust(width) if heading in ("seconds", "instances") else cell.ljust(width)
                for cell, width, heading in zip(cells, widths, _HEADINGS)
            ]
            lines.append("  ".join(aligned).rstrip())
            lines += textwrap.wrap(note, 96, initial_indent="    ", subsequent_indent="    ")
        return "\n".join([*lines, *_rest(rows)])

    def _repr_html_(self) -> str:
        rows = self.rows
        head = "".join(f"<th>{heading}</th>" for heading in (*_HEADINGS, "note"))
        body = "".join(
            f"<tr>{''.join(f'<td>{html.escape(cell)}</td>' for cell in _cells(row))}"
            f'<td style="text-align:left">{html.escape(row.note)}</td></tr>'
            for row in rows[:MOST_ROWS]
        )
        rest = "".join(f'<tr><td colspan="6">{line}</td></tr>' for line in _rest(rows))
        return f"<table><tr>{head}</tr>{body}{rest}</table>"


def profile() -> Report:
    """Measure the queries in a `with` block: each relation, constraint and search that they use.

    >>> pick = choiceo(lambda n: domaino(n, range(4)))
    >>> @constrainto
    ... def only_one(a, b):
    ...     return [pick(a), pick(b)], [a != b]
    >>> with profile() as report:
    ...     len(list(stable_models()))
    5
    >>> [row.form for row in report.rows if row.name == "only_one"]
    ['at most one']
    """
    return Report()


def _row(text: str, account: Account) -> Row:
    kind, name = kind_and_name(text)
    if kind not in ("relation", "constraint", "search"):  # Its goals are read as a relation's are.
        kind, name = "relation", f"<{text}>"
    elif name == "<lambda>":
        name = f"<lambda> at {text.rpartition(' at ')[2].rpartition('/')[2].removesuffix(')')}"
    return Row(name, kind, account.seconds, account.instances, account.form, account.note)


def _cells(row: Row) -> tuple[str, ...]:
    return row.name, row.kind, f"{row.seconds:.3f}", f"{row.instances:,}", row.form


def _rest(rows: list[Row]) -> list[str]:
    rest = rows[MOST_ROWS:]
    return (
        [f"... {len(rest)} more, {sum(row.seconds for row in rest):.3f} s in all"] if rest else []
    )
