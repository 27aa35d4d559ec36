"""Works out, before a call runs, whether its variables will only ever hold ground terms.

That is so if its own body has clauses in the call's mode, and the same is so of each call in those
clauses that is left a variable to bind. Such a call is compiled, and any other is interpreted.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import TypeAlias

from ...language.trees.tree import Call
from ...terms.core import Term, Terms
from ..calls import Calls
from ..tables import Memo
from .normal_form import Clause, Mode, Normaliser, Subgoal

_Key: TypeAlias = tuple[Memo, Mode]


class Modes:
    """The clauses of each memo in each mode that has been asked about, or None if it has none.

    An entry is final: it is made only once all the calls below it have been looked at.
    """

    def __init__(self, calls: Calls) -> None:
        self._calls = calls
        self._normaliser = Normaliser(calls)
        self._clauses: dict[_Key, list[Clause] | None] = {}
        self._modes: dict[Memo, set[Mode]] = {}

    def clauses(self, memo: Memo, mode: Mode) -> list[Clause] | None:
        """None unless this call, and each call that it leaves a variable to, stays ground."""
        if (memo, mode) not in self._clauses:
            self._analyse((memo, mode))
        return self._clauses[memo, mode]

    def is_listable(self, memo: Memo) -> bool:
        """Whether the most general call can be compiled."""
        return self.clauses(memo, (False,) * len(memo.procedure.rule.head)) is not None

    def forget(self, memo: Memo) -> None:
        for mode in self._modes.pop(memo, ()):
            del self._clauses[memo, mode]

    def _analyse(self, root: _Key) -> None:
        found, callers = self._explore(root)
        # A call that cannot be compiled may give an unbound answer, so nor can its callers be.
        failed = [key for key, clauses in found.items() if clauses is None]
        while failed:
            key = failed.pop()
            found[key] = None
            failed += callers.pop(key, ())
        self._clauses.update(found)
        for memo, mode in found:
            self._modes.setdefault(memo, set()).add(mode)

    def _explore(
        self, root: _Key
    ) -> tuple[dict[_Key, list[Clause] | None], dict[_Key, list[_Key]]]:
        """The calls that `root` leads to, each with its own clauses; and the callers of each."""
        found: dict[_Key, list[Clause] | None] = {}
        callers: dict[_Key, list[_Key]] = {}
        stack = [root]
        while stack:
            key = stack.pop()
            if key in found:
                continue
            if key in self._clauses:
                found[key] = self._clauses[key]
                continue
            memo, mode = key
            clauses = found[key] = self._normaliser.clauses(memo.procedure, mode)
            for callee in self._binding_calls(clauses or []):
                callers.setdefault(callee, []).append(key)
                stack.append(callee)
        return found, callers

    def _binding_calls(self, clauses: list[Clause]) -> Iterator[_Key]:
        """The calls in these clauses that are left a variable to bind."""
        for clause in clauses:
            for subgoal in clause.subgoals:
                if isinstance(subgoal.node, Call) and not all(mode := subgoal.mode):
                    yield self._calls.memo(subgoal.node.target), mode


class ModedCall:
    """A procedure that is called in one mode: what all its compiled clauses have in common."""

    def __init__(self, calls: Calls, memo: Memo, mode: Mode) -> None:
        self.calls, self.memo, self.mode = calls, memo, mode
        self.rule, self.component = memo.procedure.rule, memo.procedure.component
        #: The parameters that are bound.
        self.given = self.inputs(self.rule.head)

    def inputs(self, args: Terms) -> list[Term]:
        """Those of the procedure's arguments that are at the bound positions."""
        return [arg for arg, bound in zip(args, self.mode) if bound]

    def outputs(self, args: Terms) -> list[Term]:
        return [arg for arg, bound in zip(args, self.mode) if not bound]

    def callee(self, subgoal: Subgoal) -> Memo:
        assert isinstance(subgoal.node, Call)
        return self.calls.memo(subgoal.node.target, self.memo.pruner)

    def has_twins(self) -> bool:
        """Whether the procedure may meet values that are equal and not alike, such as 1 and 1.0."""
        return bool(self.calls.dependencies.twin_types(self.component))

    def may_share(self, subgoal: Subgoal, callee: Memo) -> bool:
        """Whether a call may be answered from a more general one, and get no twin's answers."""
        if not callee.procedure.component.type_sensitive or not any(subgoal.mode):
            return True
        return not (self.has_twins() or self.calls.subsumption.twin_types(callee))
