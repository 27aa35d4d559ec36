"""Tells what a goal is. The readers of bodies and of constraints both ask `form_of`.

A goal of ours carries its form (see `forms.py`). A goal of kanren's is a closure, which
`host/closures.py` takes apart. Each kind of those has a form here, and so has an expression that is
used as a goal.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

from ...host import closures
from ...host.states import long_appendo
from ..written.forms import Form, GoalBase
from ..written.symbols import meaning_of

# These forms are not frozen, since one is made for each goal that is read, and that is quicker.


@dataclass(eq=False)
class ConditionForm:
    """An expression that is used as a goal, such as `x < y`."""

    symbol: Any


@dataclass(eq=False)
class EqForm:
    """`eq(left, right)`."""

    left: Any
    right: Any

    def has_expression(self) -> bool:
        return meaning_of(self.left) is not None or meaning_of(self.right) is not None


@dataclass(eq=False)
class NeqForm:
    """`neq(left, right)`."""

    left: Any
    right: Any


@dataclass(eq=False)
class JunctionForm:
    """`lall(...)` or `lany(...)`, of which `conde` is made too."""

    goal: Any
    is_conjunction: bool

    def subgoals(self) -> tuple[tuple[Any, ...], Iterator[Any] | None]:
        """Its goals; and the rest of them, if it is a disjunction that may have no end."""
        return closures.subgoals(self.goal, endless=not self.is_conjunction)

    def same_kind(self, goal: Any) -> JunctionForm | None:
        """The form of `goal`, if that is an `lall` as this is, or an `lany` as this is."""
        is_same = closures.kind_of(goal) == ("all" if self.is_conjunction else "any")
        return JunctionForm(goal, self.is_conjunction) if is_same else None


@dataclass(eq=False)
class ConstantForm:
    """`succeed` or `fail`."""

    holds: bool


@dataclass(eq=False)
class FactsForm:
    """A call of a kanren `Relation`, or of `Facts`."""

    relation: Any
    args: tuple[Any, ...]


@dataclass(eq=False)
class MemberForm:
    """`membero(item, collection)`, where the collection is no iterator."""

    item: Any
    collection: Any


@dataclass(eq=False)
class IfForm:
    """`ifa(first, otherwise)`: the answers of `first`, or those of `otherwise` if it has none."""

    first: Any
    otherwise: Any


@dataclass(eq=False)
class DelayForm:
    """`Zzz(function, ...)`. Calling `build` gives the goal that `goal` puts off."""

    goal: Any
    build: Callable[[], Any]


@dataclass(eq=False)
class OpaqueForm:
    """Anything else. It can only be run, if it is a goal at all."""

    goal: Any
    #: Set for our stand-in for a goal of kanren's. See `Opaque.logical`.
    logical: bool = False


AnyForm: TypeAlias = (
    Form
    | ConditionForm
    | EqForm
    | NeqForm
    | JunctionForm
    | ConstantForm
    | FactsForm
    | MemberForm
    | IfForm
    | DelayForm
    | OpaqueForm
)


def form_of(goal: Any) -> AnyForm:
    if isinstance(goal, GoalBase):
        return goal.form
    if meaning_of(goal) is not None:
        return ConditionForm(goal)
    kind, parts = closures.recognise(goal)
    return _KANREN_FORMS[kind](goal, *parts)


def _member_form(goal: Any, item: Any, collection: Any) -> AnyForm:
    return OpaqueForm(goal) if isinstance(collection, Iterator) else MemberForm(item, collection)


#: For each kind of closure, how to make its form from the goal and its parts.
_KANREN_FORMS: dict[str, Callable[..., AnyForm]] = {
    "eq": lambda goal, left, right: EqForm(left, right),
    "neq": lambda goal, left, right: NeqForm(left, right),
    "all": lambda goal, goals: JunctionForm(goal, is_conjunction=True),
    "any": lambda goal, goals: JunctionForm(goal, is_conjunction=False),
    "succeed": lambda goal: ConstantForm(holds=True),
    "fail": lambda goal: ConstantForm(holds=False),
    "facts": lambda goal, relation, args: FactsForm(relation, args),
    "member": _member_form,
    "append": lambda goal, *args: OpaqueForm(long_appendo(*args), logical=True),
    "ifa": lambda goal, first, otherwise: IfForm(first, otherwise),
    "delay": lambda goal, make, args, kwargs: DelayForm(goal, partial(make, *args, **kwargs)),
    "opaque": OpaqueForm,
}
