"""The branch checker within an opaque goal. It records literals, and leaves the search for later.

The goal may call relations. A relation that does not depend on the goal's rule is simply resolved.
One that does gives the answers that it has so far, and the goal is run again when there are more.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NoReturn

from unification import unify

from ...common.failures import Failure
from ...common.literals import Literal
from ...errors import DefinitionError
from ...host.states import State
from ...language.trees.tree import Failing, Opaque, Target
from ...program.procedures import Component, Procedure
from ...resolve.resolver import Resolver
from ...resolve.tables import Memo, Table
from ...rows.answers import Answer
from ...terms.core import Terms
from ..branches.branch import Branch, BranchChecker, Readings
from ..branches.failures import raise_held
from ..branches.store import CaVEStore, store_of

#: Stands in a stream for a state that is of no interest, so that an endless goal still takes turns.
PAUSE = object()


class RecordingChecker(BranchChecker):
    """One run of an opaque goal for `table`. Every branch lives, and keeps its literals.

    `skip` says how many answers of a recursive call an earlier run has used already. With
    `only_certain`, the goal sees no recursive call's answers, and none that depends on the model.
    """

    caller: Component

    def __init__(
        self,
        resolver: Resolver,
        readings: Readings,
        table: Table,
        skip: dict[Table, int],
        *,
        only_certain: bool = False,
    ) -> None:
        self.resolver, self.readings = resolver, readings
        self.caller = table.memo.procedure.component
        #: For each unfinished call that depends on the rule: its table and its number of answers.
        self.recursive_calls: list[tuple[Table, int]] = []
        #: Whether the goal has made a recursive call, or met an answer that depends on the model.
        self.has_met_uncertain = False
        self._table = table
        self._checked_callees: set[Memo] = set()
        self._skip = skip
        self._only_certain = only_certain

    def emit(self, branch: Branch, literals: Sequence[Literal]) -> Branch | None:
        if not all(map(self.resolver.ground.is_certain, literals)):
            if not self.caller.model_dependent:
                self._refuse_unseen_call()
            self.has_met_uncertain = True
            if self._only_certain:
                return None
        return Branch(literals, branch) if any(literals) else branch

    def answers(
        self, branch: Branch, target: Target, pattern: Terms, size: int
    ) -> Iterator[tuple[Sequence[Answer], Branch]]:
        resolver = self.resolver
        callee = resolver.table(target, pattern, size, self._table.memo.pruner)
        if callee.memo not in self._checked_callees and not isinstance(target, Failing):
            self._checked_callees.add(callee.memo)
            self._refuse_unseen_loop(callee.memo.procedure)
        answers: Iterable[tuple[Answer, Literal]]
        if self.caller in callee.memo.procedure.component.touches:
            answers = self._recursive_answers(callee)
        else:
            answers = (pair for batch in resolver.batches(callee) for pair in batch.items())
        for answer, literal in answers:
            after = self.emit(branch, [literal])
            if after is not None:
                yield (answer,), after

    def _recursive_answers(self, callee: Table) -> list[tuple[Answer, Literal]]:
        """The answers so far of a call that cannot finish before the goal's own rule does."""
        if self._only_certain:
            return []
        self.has_met_uncertain = True
        if not callee.complete:
            if not self.caller.cyclic:
                self._refuse_unseen_call()
            self.recursive_calls.append((callee, len(callee.answers)))
            self.resolver.scheduler.depend(self._table, callee)
        start = self._skip.pop(callee, 0)
        return [(answer, callee.found[answer]) for answer in callee.answers[start:]]

    def _refuse_unseen_loop(self, callee: Procedure) -> None:
        """A call that the scan of the goal missed is harmless unless it leads back to the rule."""
        own = self._table.memo.procedure
        seen = {edge.callee for edge in own.edges}
        stack, visited = [callee], {callee}
        while stack:
            procedure = stack.pop()
            if procedure not in seen:
                if procedure.component is own.component:
                    self._refuse_unseen_call()
                new = {edge.callee for edge in procedure.edges} - visited
                visited |= new
                stack += new

    def _refuse_unseen_call(self) -> NoReturn:
        raise DefinitionError(
            f"A goal that {self._table.memo.procedure} uses calls a relation which cannot be "
            "seen from its code, so loops through it would be missed. Refer to the relation "
            "by name, or build the goal with kanren's combinators and fresh."
        )


class FailureChecker(RecordingChecker):
    """A run for a `Failing` rule. It looks for the failures of one place, and raises none."""

    def __init__(self, resolver: Resolver, readings: Readings, table: Table, node: Opaque) -> None:
        super().__init__(resolver, readings, table, {})
        self._node = node
        #: A state for each failure that the goal has got to, and that is yet to be handed on.
        self._reached: list[State] = []

    def failure_places(self) -> Sequence[str]:
        return [self._node.failing_place or ""]

    def throw(self, failure: Failure, branch: Branch, bindings: Any) -> None:
        after = unify(self._node.variables[-1], failure, dict(bindings))
        if after is not False:
            self._reached.append(CaVEStore(self, branch).put_in(after))

    def failing_states(self, states: Iterable[State]) -> Iterator[State]:
        """Run through the goal's own states, and give one for each failure on the way instead.

        In each of those, the goal's last variable is bound to the failure.
        """
        for state in states:
            if store := store_of(state):
                raise_held(store, state)
            reached, self._reached = self._reached, []
            yield from reached
            yield PAUSE
        yield from self._reached
