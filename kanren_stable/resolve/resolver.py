"""Resolution as the later stages see it: make a call, have it resolved, and read its answers."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import NamedTuple, TypeAlias

from ..common.abandon import Attempt
from ..common.failures import Failures
from ..common.ledger import Remark
from ..common.limits import Budget, Trial
from ..common.literals import Literal
from ..ground.atoms import Atom, Body
from ..language.trees.tree import Aggregate, Failing, Opaque, Target, leaves
from ..language.written.forms import Definition
from ..program.dependencies import Dependencies
from ..program.procedures import Procedure
from ..rows.answers import Answer, is_flat
from ..terms.core import REFS, Env, Ref, Terms
from ..terms.likeness import exact
from .acyclic import SHARE_FOR_STEPS, examine
from .aggregates.elements import Elements
from .aggregates.totals import Aggregates
from .best.best_tuples import BestTuples
from .calls import Calls
from .charges import charge_streamed
from .compiled.clauses import Compiler
from .derivations import Derivations
from .generalisation import common_pattern, uncounted
from .interpreted.bodies import InterpretedBody
from .outcomes import Need
from .scheduler import Agenda, Scheduler
from .tables import Continuation, Memo, Pruner, Table, Waits
from .waiting.residuals import merge_waiting
from .waiting.settling import WaitingGoals

#: Runs an opaque goal for a table, and calls the continuation for each of its answers.
OpaqueRunner: TypeAlias = Callable[
    ["Resolver", Opaque, Continuation, Table, Env, Body, Waits], None
]

#: The least fuel to spend past a conditional or unbound answer, in the hope of finding the others.
LOOK_AHEAD = 2000
#: How many times more answers each batch may have than those before it.
BATCH_GROWTH = 20


class CallPattern(NamedTuple):
    """A call to make. `size` is the number of variables in `pattern`."""

    target: Target
    pattern: Terms
    size: int


def no_proofs(procedure: Procedure) -> bool:
    return False


_COMPILED = Remark("compiled")
_OPAQUE = Remark(
    "interpreted",
    "It has a goal that can only be run, such as a function of a state, or one of kanren's goals "
    "on lists. With relations, domaino, expressions and call alone, it would be compiled.",
)
_OPEN = Remark(
    "interpreted",
    "A call or an answer of it has a variable that stays unbound, or one within a term. If each "
    "variable is bound by a relation or by domaino, it is compiled.",
)


class Resolver:
    """Resolves the calls of one query, and writes their rule instances into `ground`.

    `is_traced` says which procedures keep their proofs. With `relaxing`, this is the relaxation of
    that resolver.
    """

    def __init__(
        self,
        dependencies: Dependencies,
        budget: Budget,
        run_opaque: OpaqueRunner,
        is_traced: Callable[[Procedure], bool] = no_proofs,
        *,
        relaxing: Resolver | None = None,
    ) -> None:
        self.dependencies = dependencies
        self.budget = budget
        self.relaxed = relaxing is not None
        self.failures: Failures = relaxing.failures if relaxing else Failures()
        #: Outside this stage only an opaque goal needs it, since that runs as tasks of its table.
        self.scheduler = Scheduler(
            budget,
            when_stalled=self._release_withheld,
            when_costly=self._generalise,
            when_suspect=self._examine,
        )
        self._calls = Calls(
            dependencies,
            budget,
            self.scheduler,
            self.failures,
            starter=self._starter,
            is_traced=is_traced,
            relaxed=self.relaxed,
        )
        self.ground = self._calls.ground
        self._derivations = Derivations(self._calls)
        self._aggregates: Aggregates = (
            relaxing._aggregates if relaxing else Aggregates(self._calls, self._best_tuple)
        )
        #: It also decides the goals that wait in a branch of the query.
        self.waiting = WaitingGoals(self._calls, self._aggregates)
        self._compiler = Compiler(self._derivations, self.waiting)
        self._best_tuples = BestTuples(self._calls, self._compiler)
        self._run_opaque = run_opaque

    def relaxation(self) -> Resolver:
        """A resolver that takes every negation to hold, and so finds all that could be derived."""
        written, original = self.dependencies.written, self
        if written is not self.dependencies:  # What could be derived is a question about values.
            original = Resolver(written, self.budget, self._run_opaque)
        return Resolver(written, self.budget, self._run_opaque, relaxing=original)

    def apart(self, budget: Budget) -> Resolver:
        """A resolver for the same program, which shares no work with this one."""
        return Resolver(self.dependencies, budget, self._run_opaque)

    # Making calls.

    def table(
        self, target: Target, pattern: Terms, size: int, pruner: Pruner | None = None
    ) -> Table:
        """The table of a call whose pattern has `size` variables. Nothing is resolved yet."""
        return self._calls.table(self._calls.memo(target, pruner), pattern, size)

    def ask(self, target: Target, pattern: Terms, size: int) -> Table:
        """As `table`, but a new call is resolved on the spot where that is quick."""
        return self._calls.ask(self._calls.memo(target), pattern, size)

    def whole(self, target: Target) -> Table:
        """The table of the most general call."""
        return self._calls.whole(self._calls.memo(target))

    def literal_of(self, target: Target, args: Terms) -> Literal:
        """The literal of one instance, whose definition is then whole."""
        atom = self._calls.atom(self._calls.memo(target), args)
        self.ground.close(atom)
        return atom.literal

    def failing_call(
        self, target: Target, pattern: Terms, size: int, place: str
    ) -> CallPattern | None:
        """The call whose answers are the ways in which another gets to a failure of `place`.

        The last value of each answer is the `Failure`. None if the call cannot get to that place.
        """
        if not self.dependencies.reaches(target, place):
            return None
        return CallPattern(Failing(target, place), (*pattern, REFS[size]), size + 1)

    def is_listed(self, target: Target) -> bool:
        """Whether all its instances have been found, so that any call is only a look-up."""
        return self._calls.memo(target).listed is not None

    def grows_unchecked(self, atom: Atom) -> bool:
        """Whether it is from a recursion that goes on, and is likely endless. See `growth.py`."""
        procedure = atom.procedure
        goes_on = procedure.component.endless and not atom.has_all_bodies()
        return goes_on and self._calls.memo(procedure.target).grows_unchecked

    def has_proofs_to_prune(self, atom: Atom) -> bool:
        """Whether the atom is an instance of a traced procedure, and not an auxiliary one."""
        memo = self._calls.memo(atom.procedure.target)
        is_auxiliary = len(atom.args) != len(atom.procedure.rule.head) or (
            atom.closed and memo.atoms.get(atom.args) is not atom
        )
        return memo.traced and not is_auxiliary

    def want(self, targets: Iterable[Target]) -> list[Target]:
        """Hear that these will be listed in full. Returns them, each after those that it uses."""
        memos = [self._calls.memo(target) for target in targets]
        for memo in memos:
            memo.wanted = True
            memo.awaits_subsuming |= not memo.procedure.component.has_aggregate_loop
        order = {target: number for number, target in enumerate(self.dependencies.procedures)}
        return sorted([memo.procedure.target for memo in memos], key=order.__getitem__)

    # Resolving them.

    def complete(self, table: Table, *, allowance: float = math.inf) -> None:
        """Work until `table` has all its answers, or the fuel in `allowance` is spent."""
        self.scheduler.complete(table, allowance=allowance)

    def decide(self, table: Table, *, allowance: float = math.inf) -> None:
        """As `complete`, but it stops at an answer that holds in every model."""
        self.scheduler.decide(table, allowance=allowance)

    def fulfil(self, need: Need) -> None:
        table, wanted = need
        if wanted:
            self.scheduler.complete(table)
        else:
            self.scheduler.decide(table)

    def answers(self, table: Table, allowance: float) -> Iterator[tuple[Answer, Literal]]:
        """A table's answers one by one, for as long as the fuel in `allowance` lasts."""
        agenda, seen = Agenda(table), 0
        while True:
            if seen < len(table.answers):
                answer = table.answers[seen]
                seen += 1
                yield answer, table.found[answer]
            elif table.complete or allowance <= 0:
                return
            else:
                allowance -= self.scheduler.run(agenda, seen + 1, allowance)

    def batches(self, table: Table, wanted: int | None = None) -> Iterator[dict[Answer, Literal]]:
        """A table's answers with their literals, resolved as they are asked for.

        An earlier query may have found far more answers than this one needs. So if `wanted` may be
        enough, the batches start small, though not smaller than this query has paid for.
        """
        agenda = Agenda(table)
        procedure = table.memo.procedure
        seen = 0
        while seen < len(table.answers) or not table.complete:
            if seen == len(table.answers):
                self._find_more(agenda, seen)
            end = BATCH_GROWTH * (seen + wanted) + self.budget.instances if wanted else None
            batch = {answer: table.found[answer] for answer in table.answers[seen:end]}
            seen += len(batch)
            if procedure.component.endless and not table.complete:
                charge_streamed(self.budget, batch, table.memo)
            yield merge_waiting(batch) if table.unbound else batch

    def _find_more(self, agenda: Agenda, seen: int) -> None:
        """Find one more answer; and further ones, if they are best handed out together.

        Conditional answers can share a search, and unbound ones may have to be merged.
        """
        table = agenda.root
        self.scheduler.run(agenda, seen + 1)
        are_certain = all(self.ground.is_certain(table.found[x]) for x in table.answers[seen:])
        if not are_certain or (table.unbound and not table.memo.procedure.component.endless):
            self.scheduler.run(agenda, math.inf, max(LOOK_AHEAD, agenda.spent))

    def take_plain_sums(self) -> list[Elements]:
        """The sums with their weight as their only parameter, of those worked out since last."""
        return self._aggregates.take_plain_sums()

    # Between the queries of a program with `reuse`.

    def forget(self, procedures: set[Procedure], *, keep_code: bool) -> None:
        """Drop the calls of procedures whose facts have changed. None of them has a literal."""
        self._calls.forget_answers(procedures, keep_code=keep_code)
        self._aggregates.forget(procedures)
        self._best_tuples.forget(procedures)

    def forget_query(self, procedures: list[Procedure]) -> bool:
        """Drop a query's own procedures, and the calls that it left unfinished.

        False if something that is kept may still wait for one of those.
        """
        if not self._calls.forget_unfinished():
            return False
        for procedure in procedures:
            if memo := self._calls.forget_procedure(procedure):
                self._derivations.forget(memo)
                self._compiler.modes.forget(memo)
        self.waiting.forget(procedures)
        self._best_tuples.forget(procedures)
        return True

    # What the scheduler, `Calls` and `Aggregates` were given.

    def _best_tuple(self, aggregate: Aggregate, shared: Terms, is_deadlocked: bool) -> Table | None:
        return self._best_tuples.table(aggregate, shared, is_deadlocked)

    def _starter(self, table: Table, bottom_up: bool) -> Callable[..., None]:
        """The first task of a table: compiled if its mode allows that, and else interpreted."""
        memo, pattern, starters = table.memo, table.pattern, table.memo.starters
        if not table.size or is_flat(pattern, table.size):
            key = (bottom_up, *[type(term) is not Ref for term in pattern])
            if key not in starters:
                starters[key] = self._compiler.starter(memo, key[1:], bottom_up=bottom_up)
                self._remark_on(memo, _COMPILED)
            if start := starters[key]:
                return start
        start = starters.get(None)
        if start is None:
            run_opaque = partial(self._run_opaque, self)
            body = InterpretedBody(self._derivations, self.waiting, memo, run_opaque)
            start = starters[None] = body.start
            is_opaque = any(isinstance(each, Opaque) for each in leaves(memo.procedure.rule.body))
            self._remark_on(memo, _OPAQUE if is_opaque else _OPEN)
        return start

    def _remark_on(self, memo: Memo, remark: Remark) -> None:
        if isinstance(memo.procedure.target, Definition):
            self.budget.ledger.remark(memo.procedure, remark)
        elif remark is _OPAQUE:  # An unnamed rule is only a part of its relation or constraint.
            self.budget.ledger.remark(memo.procedure, remark._replace(form=""))

    def _release_withheld(self, tables: list[Table]) -> bool:
        return self._derivations.release_withheld(tables)

    def _examine(self, memo: Memo) -> None:
        allowance = int(SHARE_FOR_STEPS * self.budget.limits.max_instances)
        examine(memo, self.apart(Trial(self.budget, allowance))._calls)

    def _generalise(self, memo: Memo) -> None:
        """Try one general call in place of the memo's many. See `generalisation.py`."""
        effort, spent = memo.effort, memo.effort.fuel
        effort.fuel_to_generalise = math.inf
        pattern = common_pattern(memo)
        mode = tuple([type(term) is not Ref for term in pattern])
        if all(mode):  # The calls do not differ yet.
            effort.fuel_to_generalise = 2 * spent
            return
        if memo.listed is not None or self._compiler.modes.clauses(memo, mode) is None:
            return
        memos = [self._calls.memo(each.target) for each in memo.procedure.component.members]
        with uncounted(memos), Attempt() as attempt:
            if any(mode):
                is_new = exact(pattern) not in memo.tables
                table = self._calls.table(memo, pattern, mode.count(False))
                table.speculative |= is_new
                self.scheduler.complete(table, allowance=2 * spent)
            else:
                self.scheduler.complete(self._calls.whole(memo, bottom_up=True), allowance=spent)
        if attempt.raised is None:
            effort.fuel_to_generalise = 2 * spent
