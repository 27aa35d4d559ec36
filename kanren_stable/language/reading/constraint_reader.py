"""Reads a constraint's goals into emitters and verifiers.

A call of a relation becomes an `Emitter`, and a goal that only tests values becomes an expression.
Any other goal is given to `Reader`, which makes a rule of it, and the emitter calls that rule.

An expression that is used as a term gets a hidden slot `h`, and a goal to fill that:

    [p(x), p(x + 1)], [x > 0]    is read in the order    p(x), x > 0, h == x + 1, p(h)
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Any

from unification import Var

from ...errors import DefinitionError
from ...terms.core import Ref, Term, variables
from ...terms.equals import is_among
from ..expressions import (
    Apply,
    Build,
    Expression,
    Operation,
    compares_terms,
    derivable,
    fold,
    is_operation,
    negation,
    operands_of,
)
from ..trees.constraints import Constraint, Emitter, describe, refs_of
from ..trees.tree import HIDDEN
from ..written import forms
from ..written.functions import check_goal
from ..written.symbols import meaning_of
from .defaults import target_of
from .lowering import Lowering
from .reader import Reader
from .recognition import AnyForm, ConditionForm, EqForm, JunctionForm, NeqForm, form_of
from .slots import as_pattern, has_aggregate


def read_constraint(
    name: str,
    origin: str,
    emitters: Any,
    verifiers: Any,
    weight: Any,
    priority: int,
    required: Any = None,
) -> Constraint:
    """`weight` is None for a hard constraint. It is violated only where `required` goals fail."""
    reader = _ConstraintReader(describe(name, origin))
    reader.add_goals(emitters, verifiers)
    if required is not None:
        reader.add_required(required)
    cost = None if weight is None else reader.add_weight(weight)
    return reader.finish(name, origin, cost, priority)


class _ConstraintReader:
    """Collects the goals of one constraint.

    Each goal that fills a hidden slot waits in `_fillers` until the goal that uses the slot is
    added, and goes into `_order` just before that.
    """

    def __init__(self, where: str) -> None:
        self._where = where
        self._reader = Reader(where)
        self._slots = self._reader.slots
        #: The goals so far, each after those that guard it.
        self._order: list[Expression] = []
        self._fillers: list[Expression] = []
        #: The emitters that the user listed as such.
        self._emitters: list[Emitter] = []
        #: The emitters that were made for aggregates, and for what `requireo` asks.
        self._added_emitters: list[Emitter] = []
        #: See `Constraint.computed`.
        self._computed: tuple[Expression, ...] = ()
        #: The slot of each expression that is used as a term. It is one, however often it is used.
        self._expression_slots: dict[Var, Ref] = {}
        #: Each `eq` between two terms. Unlike `==`, it does not count as binding its variables.
        self._unifications: list[Expression] = []

    def add_goals(self, emitters: Any, verifiers: Any) -> None:
        """A comparison among the emitters counts as a verifier."""
        comparisons = []
        for goal in list(self._flattened(emitters, "an emitter")):
            if meaning_of(goal) is None:
                self._emitters.append(self._emitter(goal))
            else:
                comparisons.append(goal)
        plain, with_expressions = self._split_emitters()
        self._computed = (*self._take_fillers(), *with_expressions)
        self._order += sorted(plain, key=lambda emitter: not emitter.positive)
        for goal in [*comparisons, *self._flattened(verifiers, "a verifier")]:
            self._add_verifier(goal)
        # The verifiers guard the expressions in the emitters, and so come before those.
        self._order += self._computed

    def _split_emitters(self) -> tuple[list[Emitter], list[Emitter]]:
        """The emitters without an expression among their arguments, and those with one."""
        hidden = set(self._expression_slots.values())
        plain = [each for each in self._emitters if hidden.isdisjoint(variables(each.args))]
        return plain, [each for each in self._emitters if each not in plain]

    def add_required(self, required: Any) -> None:
        """`requireo` is violated where its goals do not all hold."""
        goals = tuple(self._flattened(required, "a goal"))
        test = _joined("and", list(map(self._as_test, goals)))
        if test is None:
            self._add_call(self._literal(goals, positive=False), gives_values=True)
        else:
            self._add_test(negation(test))

    def add_weight(self, weight: Any) -> Expression:
        if not has_aggregate(weight):
            return self._slots.expression(weight)
        ref = self._slots.hidden()
        self._fill_by_rule(ref, lambda lowering: lowering.cost(weight))
        return ref

    def finish(self, name: str, origin: str, cost: Expression | None, priority: int) -> Constraint:
        order = (*self._order, *self._take_fillers())
        emitters = (*self._emitters, *self._added_emitters)
        verifiers = tuple([goal for goal in order if not is_among(goal, emitters)])
        self._check_variables_are_given(emitters, [*verifiers, cost])
        names = tuple(self._slots.names)
        return Constraint(
            name, origin, names, emitters, verifiers, cost, priority, order, self._computed
        )

    def _check_variables_are_given(
        self, emitters: Iterable[Emitter], users: list[Expression]
    ) -> None:
        """Each variable of `users` must get its values from an emitter, or from an equality."""
        names = self._slots.names
        given = set(variables(arg for each in emitters for arg in each.args))
        binders = [each for each in users if not is_among(each, self._unifications)]
        given.update(derivable(binders, given))
        for user in users:
            for ref in refs_of(user):
                if ref not in given and names[ref.slot] is not HIDDEN:
                    raise DefinitionError(
                        f"The {self._where} uses the variable {names[ref.slot]}, which no "
                        "emitter gives. Add an emitter that binds it, such as a relation's call "
                        "or domaino, or keep it inside one verifier with fresh."
                    )

    def _flattened(self, given: Any, role: str) -> Iterator[Any]:
        """The goals within nested lists and `lall`s."""
        if isinstance(given, Iterable) and not isinstance(given, (str, bytes)):
            for goal in given:
                yield from self._flattened(goal, role)
        elif isinstance(given, bool):
            raise DefinitionError(
                f"The {self._where} has the plain bool {given} as {role}: Python has already "
                "worked it out, without the variables' values. Use eq, neq or "
                "verifyo(function, x); or write constrainto(function), whose variables support "
                "comparisons."
            )
        elif isinstance(form := form_of(given), JunctionForm) and form.is_conjunction:
            goals, _ = form.subgoals()
            yield from self._flattened(goals, role)
        else:
            yield check_goal(given, f"The {self._where}")

    # Goals as emitters

    def _emitter(self, goal: Any) -> Emitter:
        form = form_of(goal)
        if isinstance(form, forms.NotForm):
            return self._literal(form.goals, positive=False)
        return self._literal((goal,), positive=True)

    def _literal(self, goals: tuple[Any, ...], *, positive: bool) -> Emitter:
        """The emitter for a conjunction of goals, or for its negation."""
        if len(goals) == 1 and isinstance(form := form_of(goals[0]), forms.CallForm):
            return Emitter(target_of(form), self._slots.terms(form.args, self._slot_for), positive)
        call = self._reader.as_call(goals)
        return Emitter(call.target, call.args, positive)

    # Goals as verifiers

    def _add_verifier(self, goal: Any) -> None:
        test = self._as_test(goal)
        if test is None:
            self._add_call(self._emitter(goal), gives_values=has_aggregate(goal))
        else:
            self._add_test(test)

    def _add_call(self, call: Emitter, *, gives_values: bool) -> None:
        self._order += [*self._take_fillers(), call]
        if gives_values:
            self._added_emitters.append(call)

    def _add_test(self, test: Expression) -> None:
        self._order += self._take_fillers()
        for part in operands_of("and", test):
            if is_operation(part, "==") and Build in map(type, part.operands):
                sides = [as_pattern(side, self._slot_with) for side in part.operands]
                part = replace(part, operands=tuple(sides))
            self._order += [*self._take_fillers(), part]

    def _as_test(self, goal: Any) -> Expression | None:
        """The goal as an expression, or None if it needs resolution. It may be nested deeply."""
        return fold(form_of(goal), self._combined, _forms_within)

    def _combined(self, form: AnyForm, tests: list[Expression | None]) -> Expression | None:
        """`tests` has what each of the forms within this one has come to."""
        if isinstance(form, ConditionForm):
            return None if has_aggregate(form.symbol) else self._slots.expression(form.symbol)
        if isinstance(form, (EqForm, NeqForm)):
            return self._comparison(form)
        if isinstance(form, (forms.VerifyForm, forms.ComputeForm)):
            return self._application(form)
        if isinstance(form, JunctionForm):
            return _joined("and" if form.is_conjunction else "or", tests)
        if isinstance(form, forms.NotForm):
            test = _joined("and", tests)
            return None if test is None else negation(test)
        return None

    def _comparison(self, form: EqForm | NeqForm) -> Expression:
        sides = self._operand(form.left), self._operand(form.right)
        test = Operation("==" if isinstance(form, EqForm) else "!=", sides, on_terms=True)
        if compares_terms(test, "=="):
            self._unifications.append(test)
        return test

    def _application(self, form: forms.VerifyForm | forms.ComputeForm) -> Expression:
        value = Apply(form.function, tuple(map(self._operand, form.args)))
        if isinstance(form, forms.VerifyForm):
            return value
        return Operation("==", (self._operand(form.out), value), on_terms=True)

    def _operand(self, value: Any) -> Expression:
        if has_aggregate(value):
            return self._slots.terms([value], self._slot_for)[0]
        return self._slots.expression(value)

    # Hidden slots

    def _slot_for(self, symbol: Var) -> Ref:
        if symbol not in self._expression_slots:
            ref = self._expression_slots[symbol] = self._slots.hidden()
            if has_aggregate(symbol):
                self._fill_by_rule(ref, lambda lowering: lowering.terms([symbol])[0])
            else:
                self._fill_by_equation(ref, self._slots.expression(symbol))
        return self._expression_slots[symbol]

    def _slot_with(self, expression: Expression) -> Ref:
        ref = self._slots.hidden()
        self._fill_by_equation(ref, expression)
        return ref

    def _fill_by_equation(self, ref: Ref, expression: Expression) -> None:
        self._fillers.append(Operation("==", (ref, expression), on_terms=True))

    def _fill_by_rule(self, ref: Ref, read_value: Callable[[Lowering], Term]) -> None:
        """Only resolution can work out an aggregate, so a value with one comes from an emitter."""
        call = self._reader.value_as_call(read_value, ref)
        emitter = Emitter(call.target, call.args, positive=True)
        self._added_emitters.append(emitter)
        self._fillers.append(emitter)

    def _take_fillers(self) -> list[Expression]:
        fillers, self._fillers = self._fillers, []
        return fillers


def _forms_within(form: AnyForm) -> list[AnyForm]:
    """The forms of the goals under `noto`, `lall` or `lany`. An endless `lany` counts as empty."""
    if isinstance(form, JunctionForm):
        goals, rest = form.subgoals()
        return list(map(form_of, goals)) if rest is None else []
    return list(map(form_of, form.goals)) if isinstance(form, forms.NotForm) else []


def _joined(operator: str, tests: list[Expression | None]) -> Expression | None:
    if not tests or any(test is None for test in tests):
        return None
    return tests[0] if len(tests) == 1 else Operation(operator, tuple(tests))
