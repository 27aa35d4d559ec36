"""Raises the failures that some model gets to, in what a query has asked about as a whole.

Those are its constraints, its odd loops, and the goals and relations of a question about models.
The goals of `run` are looked at branch by branch, in `emit/holding.py`.

A failure counts as false, and that can itself violate a constraint and so remove the very models
that reach it. So a constraint with failures within its calls is set aside, until it is clear that
the others leave no model which gets to one of those.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

from .emit.guards import Suspect, Suspects, drafts_for, unguarded
from .emit.holding import failure_in
from .emit.sources import Draft
from .errors import UnlistableError
from .extend.extension import Extension, holds
from .failures import Failure
from .language.constraints import Constraint, Emitter
from .language.tree import Failing, Target
from .literals import TRUE, Literal
from .resolve.odd_loops import odd_loops
from .terms.core import REFS, Terms, blank, variables
from .work import Work

#: Failures, each with the literals on which it is reached.
Reached = Sequence[tuple[Failure, Sequence[Literal]]]
#: How many of one goal's failures are looked at together, after the first on its own.
BATCH = 200


@dataclass
class _Question:
    """A call whose failures count in the models where `given` holds."""

    target: Target
    pattern: Terms
    given: Literal = TRUE
    #: The places whose failures have been looked for.
    done: set[str] = field(default_factory=set)


class Raiser:
    def __init__(self, work: Work) -> None:
        self._work, self._resolver = work, work.resolver
        self._questions: list[_Question] = []
        #: If costs are asked for: the literal of the models that they are asked for in.
        self.costs_given: Literal | None = None
        self._costs: dict[Constraint, Suspects] = {}

    def ask(self, target: Target, pattern: Terms, given: Literal = TRUE) -> None:
        self._questions.append(_Question(target, pattern, given))

    def check(self) -> None:
        """Looking for failures can turn up others, so it goes on until there is nothing new."""
        places, contexts = self._resolver.failures.places, self._work.lister.contexts.values()
        if not places and not any(context.failures for context in contexts):
            return
        known = None
        while known != (known := (len(places), sum(len(each.failures) for each in contexts))):
            if self._work.odd_instances is not None:
                self._check_odd_loops()
            if self._work.handlers is not None:
                self._check_constraints()
            for question in self._questions:
                for reached in self._in_call(question):
                    _throw_any(reached, self._work.searched(), question.given)
            if self.costs_given is not None:
                for suspect in self._new_suspects(self._costs, soft=True):
                    self._check(suspect, self._work.searched(), self.costs_given)

    def _check_odd_loops(self) -> None:
        work = self._work
        for procedure in work.odd_instances or ():
            question = _Question(procedure.target, tuple(blank(len(procedure.rule.head))))
            question.done = work.checked_loops.setdefault(procedure, set())
            for reached in self._in_call(question):
                loops = odd_loops(list(work.dependencies.procedures.values()))
                lifted = Extension(self._resolver, {each for loop in loops for each in loop})
                if failure := _first_possible(reached, lifted, lifted.completion.literal):
                    failure.throw()

    def _check_constraints(self) -> None:
        work = self._work
        suspects = self._new_suspects(work.suspects, soft=False)
        doubtful = [each for each in suspects if isinstance(each.goal, Emitter)]
        while aside := {each.context.constraint for each in doubtful}:
            trusted = [each for each in work.handlers or () if each.constraint not in aside]
            extension = work.extension_with(trusted)
            found = [(each, self._first_reached(each, extension, TRUE)) for each in doubtful]
            reached = {each.context.constraint: failure for each, failure in found[::-1] if failure}
            if len(reached) == len(aside):
                next(failure for _, failure in found if failure).throw()
            doubtful = [each for each in doubtful if each.context.constraint in reached]
        for suspect in suspects:
            if not isinstance(suspect.goal, Emitter):
                self._check(suspect, work.searched(), TRUE)

    def _new_suspects(self, readers: dict[Constraint, Suspects], *, soft: bool) -> list[Suspect]:
        found = []
        for constraint, context in list(self._work.lister.contexts.items()):
            if (constraint.weight is not None) == soft:
                if constraint not in readers:
                    readers[constraint] = Suspects(context, self._resolver)
                found += readers[constraint].new()
        return found

    def _check(self, suspect: Suspect, extension: Extension, given: Literal) -> None:
        if failure := self._first_reached(suspect, extension, given):
            failure.throw()

    def _first_reached(
        self, suspect: Suspect, extension: Extension, given: Literal
    ) -> Failure | None:
        """The first is tried alone: a real mistake is then raised without much listing."""
        entries = suspect.entries
        batches = [entries[:1], *(entries[n : n + BATCH] for n in range(1, len(entries), BATCH))]
        for batch in batches:
            for draft in drafts_for(suspect._replace(entries=batch)):
                reached = [(row[-1], (given, *row[:-1])) for row in self._instances(draft)]
                if failure := _first_possible(reached, extension, extension.assumption):
                    return failure
        return None

    def _instances(self, draft: Draft) -> list[Terms]:
        lister = self._work.lister
        try:
            handlers = lister.handlers(draft)
        except UnlistableError:  # The earlier emitters need a later one, and so cannot guard this.
            handlers = lister.handlers(unguarded(draft))
        outputs = [draft.constraint.spare]
        return [row for handler in handlers for row in handler.join(outputs=outputs).run()]

    def _in_call(self, question: _Question) -> Iterator[Reached]:
        resolver = self._resolver
        size = len(variables(question.pattern))
        for place in [each for each in resolver.failures.places if each not in question.done]:
            question.done.add(place)
            if resolver.dependencies.reaches(question.target, place):
                memo = resolver.memo(Failing(question.target, place))
                table = resolver.table(memo, (*question.pattern, REFS[size]), size + 1)
                for batch in resolver.batches(table):
                    pairs = [(failure_in(answer), literal) for answer, literal in batch.items()]
                    if reached := [(failure, (literal,)) for failure, literal in pairs if failure]:
                        yield reached


def _throw_any(reached: Reached, extension: Extension, given: Literal) -> None:
    reached = [(failure, (given, *literals)) for failure, literals in reached]
    if failure := _first_possible(reached, extension, extension.assumption):
        failure.throw()


def _first_possible(
    reached: Reached, extension: Extension, literal_of: Callable[[Literal], Literal]
) -> Failure | None:
    """The first failure whose literals all hold in some one model."""
    gates = extension.gates
    conditions = [gates.all_of(map(literal_of, literals)) for _, literals in reached]
    witness = extension.solve([gates.any_of(conditions)])
    if witness is None:
        return None
    return next(failure for (failure, _), own in zip(reached, conditions) if holds(witness, own))
