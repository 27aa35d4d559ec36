"""Gives one search the parts of a formula that it has not read yet."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from ..common.literals import Literal
from .formula import Formula, Witness

_LISTS = [name for name, value in vars(Formula()).items() if type(value) is list]


class FormulaReader:
    """Each item of the formula is handed out once, and the formula itself is never changed."""

    def __init__(self, formula: Formula) -> None:
        self._formula = formula
        self._version: tuple[int, ...] | None = None
        #: For each of the formula's lists, how many items have been handed out.
        self._lengths = dict.fromkeys(_LISTS, 0)
        self._private_clauses: list[list[Literal]] = []

    def exclude(self, witness: Witness, shown: Iterable[Literal]) -> None:
        """For this search alone, rule out the models that agree with `witness` on `shown`."""
        self._private_clauses.append([literal ^ witness[literal] for literal in shown])

    def additions(self) -> Formula | None:
        """What is new since the last call, if anything is. Its `size` is the whole formula's."""
        formula = self._formula
        version = formula.version
        if version == self._version and not self._private_clauses:
            return None
        self._version = version
        parts: dict[str, Any] = {}
        for name, start in self._lengths.items():
            items = getattr(formula, name)
            parts[name] = items[start:]
            self._lengths[name] = len(items)
        if parts["at_mosts"]:
            # Bounds on the cost that another search has used and dropped are left out.
            facts = {clause[0] for clause in parts["clauses"] if len(clause) == 1}
            parts["at_mosts"] = [x for x in parts["at_mosts"] if x.condition ^ 1 not in facts]
        parts["clauses"] += self._private_clauses
        self._private_clauses = []
        return Formula(formula.size, **parts)
