"""The query of `run_partial`, which asks for a proof of each branch, and not for a whole model."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from ..common.graphs import components
from ..common.literals import Literal
from ..ground.atoms import Atom, Body
from ..handlers.branches.branch import Branch
from ..handlers.partial.emitted import EMPTY_PROOF, is_emitted
from ..handlers.partial.prover import Prover
from ..host.locks import cached_property
from ..language.trees.tree import Target
from ..program.dependencies import Dependencies
from ..program.procedures import Procedure
from ..resolve.tables import Pruner
from ..rows.answers import Answer
from ..terms.core import Terms
from .look_ahead import LaterGoal
from .query import Query


class PartialQuery(Query):
    """A branch lives if its literals have a consistent proof. Its witness is that proof."""

    may_reuse = False
    may_have_unknowns = False  # Only a search can give an unknown a value.

    def _tracing(self, dependencies: Dependencies) -> Callable[[Procedure], bool]:
        return _AboveEmitters(dependencies).includes

    @property
    def _pruner(self) -> Pruner:
        return self._admit

    def _look_ahead(self) -> dict[Any, list[LaterGoal]]:
        return {}  # That would only spare searches, and there are none.

    def _admit(self, atom: Atom, body: Body) -> bool:
        return self._shallow_prover.admit(atom, body)

    @cached_property
    def _prover(self) -> Prover:
        return Prover(self.resolver, self.builder, self._pruner)

    @cached_property
    def _shallow_prover(self) -> Prover:
        """Pruning needs a prover of its own, since the other may be at work when it resolves."""
        return Prover(self.resolver, self.builder, None)

    def emit(self, branch: Branch, literals: Sequence[Literal]) -> Branch | None:
        if not any(literals):
            return branch
        prover = self._prover
        proof = prover.prove(branch.witness or EMPTY_PROOF, literals)
        if proof is None and branch.witness:  # Earlier goals may have other proofs.
            everything = [*branch.all_literals(), *literals]
            proof = prover.prove(EMPTY_PROOF, everything) if prover.consistent(everything) else None
        return None if proof is None else Branch(literals, branch, proof)

    def answers(
        self, branch: Branch, target: Target, pattern: Terms, size: int
    ) -> Iterator[tuple[Sequence[Answer], Branch]]:
        table = self.resolver.table(target, pattern, size, self._pruner)
        for batch in self.resolver.batches(table):
            for answer, literal in batch.items():
                if after := self.emit(branch, [literal]):
                    yield (answer,), after
                if not size:
                    return  # There is no other answer, however long the table goes on.


class _AboveEmitters:
    """The procedures that depend on a hard constraint's emitter. Only their proofs can clash."""

    def __init__(self, dependencies: Dependencies) -> None:
        self._dependencies = dependencies
        self._known: dict[Procedure, bool] = {}

    @cached_property
    def _emitters(self) -> set[Target]:
        hard = [each for each in self._dependencies.constraints if each.weight is None]
        return {each.target for one in hard for each in one.emitters if is_emitted(each)}

    def includes(self, procedure: Procedure) -> bool:
        if self._dependencies.program is None:
            return False
        if procedure not in self._known:
            for members in components([procedure], self._unknown_callees):
                self._known.update(dict.fromkeys(members, any(map(self._reaches, members))))
        return self._known[procedure]

    def _unknown_callees(self, procedure: Procedure) -> list[Procedure]:
        return [edge.callee for edge in procedure.edges if edge.callee not in self._known]

    def _reaches(self, procedure: Procedure) -> bool:
        """Whether it is an emitter, or calls a procedure that is known to depend on one."""
        return procedure.target in self._emitters or any(
            self._known.get(edge.callee) for edge in procedure.edges
        )
