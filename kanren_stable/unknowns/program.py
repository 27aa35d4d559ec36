"""The program with unknowns: each of its rules in the versions that its callers need.

`end(task, e)` may be called for an unknown `e` that it works out, for one that it is given and only
compares, or for plain values. Each of those is a *version*, with a rule of its own. The one for
plain values takes the place of the relation, so any goal can still call that as it always could.

A recursion could make new unknowns for ever, and an instance of a choice must be one atom whatever
its arguments are called. So those relations have only the version for plain values.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, TypeAlias

from ..common.ledger import Ledger
from ..language.trees.constraints import Constraint
from ..language.trees.tree import (
    All,
    Call,
    Either,
    Lookup,
    Node,
    Opaque,
    Producer,
    Rule,
    Target,
    Unify,
    UnknownsRule,
    leaves,
    targets_of,
)
from ..language.written.forms import Definition
from ..program.dependencies import Dependencies
from ..program.procedures import Procedure
from ..resolve.aggregates.listing_values import remark_on_listing
from ..terms.core import Ref, is_ground, variables
from .assignments import Assignment
from .bodies import NOWHERE, Positions, Rewritten, rewritten
from .candidates import Candidate, Found, assignos_below
from .constraints import as_rule, with_one_emitter
from .uses import Uses

#: The positions of the parameters that are given unknowns, and of those that may return them.
_Mode: TypeAlias = tuple[Positions, Positions]

_MUST_WAIT = "one of its emitters is endless, or has a goal that can only be run"
_MUST_SOLVE = "one of its variables is bound only by a negated emitter, or by solving an equation"
_CANNOT_BE_READ = "it has a goal that can only be run, or is on a loop through an aggregate"


class UnknownsProgram:
    """Rewrites the rules of `written` as they are asked for. It is a `Rewriter`."""

    def __init__(self, written: Dependencies, chosen: Mapping[Candidate, Found | None]) -> None:
        self._written = written
        #: What all the rules that have been looked at do with unknowns.
        self.uses = Uses()
        self._bodies: dict[Target, dict[_Mode, Rewritten | None]] = {}
        self._versions: dict[Target, dict[_Mode, UnknownsRule]] = {}
        #: The versions that list some unknown.
        self._listing: set[UnknownsRule] = set()
        self._relations = {candidate.definition for candidate in chosen}
        self.assignments: dict[Any, Assignment] = {}
        by_procedure = {candidate.procedure: candidate for candidate in chosen}
        # Callees come first, so that looking at one rule seldom leads on to another.
        for procedure in list(written.procedures.values()):
            if candidate := by_procedure.get(procedure):
                self.assignments[procedure.target] = Assignment(candidate, chosen[candidate], self)
            elif self.changes(procedure):
                self.uses.lists |= self._body(procedure, NOWHERE, _free(procedure, NOWHERE)) is None

    # For `Dependencies`.

    def changes(self, procedure: Procedure) -> bool:
        is_chosen = procedure.target in self._relations
        return is_chosen or not self._relations.isdisjoint(assignos_below(procedure))

    def replacement(self, procedure: Procedure) -> Procedure:
        """The version for plain values."""
        result = self._body(procedure, NOWHERE, NOWHERE) if self.changes(procedure) else None
        if result is None:
            return procedure
        is_choice = procedure.choice and procedure.target not in self.assignments
        rule = _with_body(procedure.rule, result)
        return replace(procedure, rule=rule, body=rule.body, choice=is_choice)

    def constraints(self, ledger: Ledger | None) -> list[Constraint]:
        for procedure in filter(self._calls_for_plain_values, self._written.procedures.values()):
            _remark(ledger, procedure, [_CANNOT_BE_READ])
        found = []
        for constraint in self._written.constraints:
            if assignment := self.assignments.get(constraint.bounds_of):
                found.append(assignment.bounds)
            else:
                found.append(self._constraint(constraint, ledger))
        return list(filter(None, found))

    def _constraint(self, constraint: Constraint, ledger: Ledger | None) -> Constraint:
        """A constraint that lists two variables stays as it is, since its handler is lazy."""
        calls = constraint.calls()
        callees = [self._written.procedure(each.target) for each in calls]
        if not any(self.returned(each.target, NOWHERE) for each in calls):
            return constraint
        must_wait = any(x.component.mode_sensitive or x.component.endless for x in callees)
        found = None if must_wait else as_rule(constraint)
        if found is None:
            self.uses.lists = True
            _remark(ledger, constraint, [_MUST_WAIT if must_wait else _MUST_SOLVE])
            return constraint
        rule, weight = found
        result = rewritten(rule, NOWHERE, frozenset(range(len(rule.head))), self)
        assert result is not None
        self.uses.add(result.uses)
        self.uses.calculates |= type(weight) is Ref and weight in result.carriers
        if result.carriers and len(result.listed) < 2:
            return with_one_emitter(constraint, _with_body(rule, result), weight)
        _remark(ledger, constraint, result.listed.values())
        return constraint

    def _calls_for_plain_values(self, procedure: Procedure) -> bool:
        is_assigno = procedure.target in self.assignments or isinstance(
            procedure.target, UnknownsRule
        )
        return self.changes(procedure) and not (is_assigno or _can_be_rewritten(procedure))

    def forget(self, procedures: list[Procedure]) -> None:
        for procedure in procedures:
            self._bodies.pop(procedure.target, None)
            self._listing.difference_update(self._versions.pop(procedure.target, {}).values())

    # For the rules that call others, and for queries.

    def returned(self, target: Target, given: Positions = NOWHERE) -> Positions | None:
        """Where a call may return unknowns. None if it cannot take those that it is given."""
        if isinstance(target, UnknownsRule):
            own = self.assignments.get(target.stands_for)
            is_assigned = own is not None and own.assigned is target
            return None if given else frozenset([own.position] if own and is_assigned else [])
        procedure = self._written.procedure(target)
        if not (given or self.changes(procedure)):
            return NOWHERE
        component = procedure.component
        is_choice = procedure.choice and target not in self.assignments
        if is_choice or (component.cyclic and isinstance(target, Definition)):
            return None if given else NOWHERE
        free = NOWHERE if component.cyclic else _free(procedure, given)
        if (result := self._body(procedure, given, free)) is None:
            return None if given else NOWHERE
        return frozenset([n for n in free if procedure.rule.head[n] in result.carriers])

    def version(self, target: Any, given: Positions, returned: Positions) -> Any:
        """What to call in place of `target`, for some of the positions that it has `returned`."""
        if isinstance(target, UnknownsRule) or not (given or returned):
            return target
        if target in self.assignments and not given:
            return self.assignments[target].assigned
        if self.returned(target, given) is None:
            return target  # The caller will be rewritten again, without those carriers.
        versions = self._versions.setdefault(target, {})
        if (given, returned) not in versions:
            procedure = self._written.procedure(target)
            result = self._body(procedure, given, returned)
            assert result is not None
            rule = _with_body(procedure.rule, result)
            if isinstance(target, Definition):
                rule = replace(rule, label=target.name, stands_for=target)
            versions[given, returned] = rule
            if result.uses.splits:
                self._listing.add(rule)
        return versions[given, returned]

    def lists_values(self, target: Rule) -> bool:
        """Whether a rule of a query, or a version of one, may list the values of some unknown."""
        if not isinstance(target, UnknownsRule):
            procedure = self._written.procedure(target)
            result = self._body(procedure, NOWHERE, NOWHERE)
            if result is None or result.uses.splits:
                return self.changes(procedure)
            target = _with_body(procedure.rule, result)
        versions = [target]
        for version in versions:
            if version in self._listing:
                return True
            called = {each for leaf in leaves(version.body) for each in targets_of(leaf)}
            versions += [x for x in called if isinstance(x, UnknownsRule) and x not in versions]
        return False

    def surely_binds(self, goal: Node, ref: Ref) -> bool:
        """Whether each solution of the goal has a value for the variable."""
        if isinstance(goal, (All, Either)):
            in_goals = all if isinstance(goal, Either) else any
            return in_goals(self.surely_binds(each, ref) for each in goal.goals)
        if ref not in variables(goal.args[:1] if isinstance(goal, Producer) else goal.args):
            return False
        if isinstance(goal, Lookup):
            return not self._written.rows(goal.source, len(goal.args)).general
        if isinstance(goal, Call) and not isinstance(goal.target, UnknownsRule):
            callee = self._written.procedure(goal.target)
            passed = [own for own, arg in zip(callee.rule.head, goal.args) if arg is ref]
            return not callee.component.cyclic and any(
                self.surely_binds(callee.rule.body, own) for own in passed
            )
        if isinstance(goal, Unify):
            return any(is_ground([side]) for side in goal.args)
        return isinstance(goal, Producer)

    def _body(self, procedure: Procedure, given: Positions, free: Positions) -> Rewritten | None:
        bodies = self._bodies.setdefault(procedure.target, {})
        if (given, free) not in bodies:
            result = None
            if assignment := self.assignments.get(procedure.target):
                result = rewritten(assignment.rule, given, free, self)
            elif _can_be_rewritten(procedure):
                rule = replace(procedure.rule, body=self._written.body(procedure))
                result = rewritten(rule, given, free, self)
            if result is not None:
                self.uses.add(result.uses)
            bodies[given, free] = result
        return bodies[given, free]


def _remark(ledger: Ledger | None, subject: object, reasons: Iterable[str]) -> None:
    if ledger is not None:
        for reason in reasons:
            ledger.remark(subject, remark_on_listing(reason))


def _free(procedure: Procedure, given: Positions) -> Positions:
    """The parameters that may return unknowns, if any may."""
    is_plain = procedure.component.cyclic or (procedure.choice and not procedure.bounds)
    rule = procedure.rule
    return NOWHERE if is_plain else frozenset(range(rule.given, len(rule.head))) - given


def _can_be_rewritten(procedure: Procedure) -> bool:
    """A goal that can only be run may look at any variable, and at whether it is bound."""
    component = procedure.component
    if procedure.error is not None or component.mode_sensitive or component.has_aggregate_loop:
        return False
    is_new = isinstance(procedure.target, UnknownsRule)
    return not (is_new or any(isinstance(x, Opaque) for x in leaves(procedure.rule.body)))


def _with_body(rule: Rule, result: Rewritten) -> UnknownsRule:
    return UnknownsRule(**{**vars(rule), "names": result.names, "body": result.body})
