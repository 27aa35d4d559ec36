"""The program as it was written, in which some `assigno`s have only the options of one model.

That is still a model of it, and each of its models is one of the whole program. So a proof in it
is a true proof, and speaks of plain values.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from ..common.ledger import Ledger
from ..language.trees.constraints import Constraint
from ..language.trees.tree import Lookup, Target, all_of
from ..program.dependencies import Dependencies
from ..program.procedures import Procedure
from ..rows.core import Rows
from ..terms.core import Terms


class PinnedProgram:
    """A `Rewriter`. `instances` has the true instances of each relation that is pinned."""

    def __init__(self, written: Dependencies, instances: Mapping[Target, list[Terms]]) -> None:
        self._written, self._instances = written, instances

    def changes(self, procedure: Procedure) -> bool:
        return procedure.component.model_dependent

    def replacement(self, procedure: Procedure) -> Procedure:
        if procedure.target not in self._instances:
            return procedure
        rule = procedure.rule
        pin = Lookup(Rows(self._instances[procedure.target]), rule.head)
        return replace(procedure, rule=replace(rule, body=all_of([pin, rule.body])), body=None)

    def constraints(self, ledger: Ledger | None) -> list[Constraint]:
        return self._written.constraints

    def forget(self, procedures: list[Procedure]) -> None:
        """It keeps nothing about them."""
