"""Both ends of an interpreted body: from a call to an environment, and from that to an answer."""

from __future__ import annotations

from ...common.limits import CALL_COST
from ...ground.atoms import Body
from ...language.written.forms import Definition
from ...rows.answers import Answer, Residual, is_flat
from ...rows.pickers import Picker, picker
from ...terms.core import STRUCTURED, Env, Ref, Terms, blank, fill, is_ground, resolve_all
from ..charges import charge
from ..derivations import Derivations
from ..tables import Continuation, Memo, Table, Waits
from ..waiting.residuals import Choose, Emit
from ..waiting.settling import WaitingGoals
from .interpreter import Interpreter, RunOpaque


class InterpretedBody:
    """The body of one memo. `start` is the first task of each table that is not compiled.

    All those tables share its continuations, so what belongs to one run is in that run's `Env`.
    """

    def __init__(
        self, derivations: Derivations, waiting: WaitingGoals, memo: Memo, run_opaque: RunOpaque
    ) -> None:
        procedure = memo.procedure
        if procedure.error is not None:
            raise procedure.error
        self._derivations, self._waiting, self._memo = derivations, waiting, memo
        self._head = procedure.rule.head
        self._head_slots = [ref.slot for ref in self._head]
        self._unbound = blank(procedure.rule.size)
        self._record = derivations.recorder(memo)
        #: The functions that read an answer from an environment, by the slots that they read.
        self._pickers: dict[tuple[int, ...], Picker] = {}
        self._instance_goal = _instance_goal(memo)
        last: Continuation = self._end  # The interpreter tells a last goal by this very object.
        interpreter = Interpreter(derivations, waiting, memo, last, run_opaque)
        self._first = interpreter.compile(derivations.calls.dependencies.body(procedure), last)

    def start(self, table: Table, pattern: Terms | None = None) -> None:
        """Run the body on the table's pattern; or on that of a tail call which it answers too."""
        if pattern is None:
            if self._derivations.subscribe(table):
                return
            pattern = table.pattern
        env = self._unbound.copy()
        answer_slots = []
        if table.size and not is_flat(pattern, table.size):
            # The call's variables get new slots, after those of the rule.
            own = blank(table.size, len(env))
            env += own
            answer_slots = [ref.slot for ref in own]
            for slot, term in zip(self._head_slots, fill(pattern, own)):
                env[slot] = term
        else:  # Each variable of the call is a whole argument, so it can share a parameter's slot.
            for slot, term in zip(self._head_slots, pattern):
                if type(term) is Ref:
                    answer_slots.append(slot)
                else:
                    env[slot] = term
        key = tuple(answer_slots)
        table.read = self._pickers.get(key) or self._pickers.setdefault(key, picker(key))
        self._first(table, env, (), ())

    def _end(self, table: Table, env: Env, body: Body, waits: Waits) -> None:
        """The last continuation, which records a solution of the body."""
        if table.complete:
            return
        answer = table.read(env)
        if waits or not STRUCTURED.isdisjoint(map(type, answer)):
            answer = self._general_answer(table, env, waits)
        if isinstance(answer, Residual):
            self._record(table, answer, fill(table.pattern, answer.values), body)
        elif answer is not None:
            self._record(table, answer, resolve_all(self._head, env), body)

    def _general_answer(self, table: Table, env: Env, waits: Waits) -> Answer | None:
        """An answer that may have compounds, variables or waiting goals. None if a goal fails."""
        procedure = self._memo.procedure
        values = resolve_all(table.read(env), env)
        escaping = self._waiting.escaping(waits, values, env, procedure) if waits else ()
        if escaping is None:
            return None
        if is_ground(values):
            return values
        table.unbound = True
        if self._instance_goal is not None:
            instance = self._instance_goal, resolve_all(self._head, env)
            escaping = tuple(dict.fromkeys((*escaping, instance)))
        answer = Residual.of(values, escaping, env)
        terms = answer.terms()
        cost = len(terms) + CALL_COST * len(escaping)
        charge(self._derivations.calls.budget, cost, terms, procedure)
        return answer


def _instance_goal(memo: Memo) -> Choose | Emit | None:
    """The goal that an unbound answer takes along, to give each of its instances an atom.

    Only the instances of a choice need that, and those of a relation whose proofs are pruned.
    """
    procedure = memo.procedure
    if procedure.choice:
        return Choose((), procedure.rule.where, memo)
    if memo.pruner is not None and isinstance(procedure.target, Definition):
        return Emit((), procedure.rule.where, procedure)
    return None
