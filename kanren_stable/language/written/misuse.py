"""Notices where a user's function takes a logic variable for its value, as in `if x > 3:`.

That is an error only where no correct program could have done it. Correct programs do compare
variables, keep them in dicts and print them, so what might be one of those is a warning, or passes.
The operators in `symbols.py` report each such use to a `Watch`.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import islice
from types import FrameType
from typing import Any, NamedTuple

from kanren import run
from unification import Var

from ...errors import DefinitionError
from ...host.classes import SCALARS, attribute_values
from ...host.frames import UsersLine, has_local, is_running, module_of, users_frame
from ...host.holders import close_at_hand
from ...host.usage import Usage, usage_in
from ...host.variables import Token, how_it_unifies, prefix_of
from ...terms.equals import is_among

TRUTH = (
    "Logic variables have no values yet, so `if`, `and`, `or`, `not`, `in` and a < b < c cannot be "
    "used on them. Write (a < b) & (b < c), (a == 1) | (a == 2) or ~(a < b); a goal such as "
    "eq(x, 1), domaino(x, values) or conde([...], [...]); or call(function, a, b)."
)
_IDENTITY = (
    "This compares two logic variables, and not their values. For the values, use the comparison "
    "as a goal, or conde([a == b, ...], [a != b, ...]). For the variables, use `is`."
)
_CONTAINERS = (
    "Python compares two tuples or lists item by item, at once, and their logic variables have no "
    "values yet. For == and != write eq((a, b), (c, d)) and neq((a, b), (c, d)); for < and the "
    "like, call(operator.lt, (a, b), (c, d))."
)
_BUILT_IN = "The built-in {0} needs values at once, and logic variables have none yet. Write {1}."
#: The built-ins that compare or test their arguments, each with its spelling for variables.
_BUILT_INS = {
    "max": "call(max, a, b); or over the solutions of some goals, max_of(...)",
    "min": "call(min, a, b); or over the solutions of some goals, min_of(...)",
    "sorted": "call(sorted, [a, b])",
    "any": "(a < b) | (c < d), or call(any, [a, b])",
    "all": "(a < b) & (c < d), or call(all, [a, b])",
    "bool": "call(bool, a)",
}
_LOOK_UP = (
    "This looks up the logic variable {0} itself, and not its value. "
    "For the value, write call(table.get, {0}) or call(function, {0})."
)
_TEXT = (
    "This puts the name of the logic variable {0} into a string, and not its value. "
    'For the value, write call("... {{}}".format, {0}).'
)
#: How far a value is searched for an object with a variable in it.
MOST_PARTS = 200
#: The methods that hash their argument in order to keep it, and not to look it up.
_KEEPING = frozenset({"add", "append", "setdefault", "update", "fromkeys"})


def truth_advice(frame: FrameType) -> str:
    """What to say where Python has asked for the truth of an expression."""
    usage = usage_in(frame)
    if usage.action == "compare":
        return _CONTAINERS
    used = [name for name in reversed(usage.functions) if name in _BUILT_INS]
    if usage.action == "call" and used:
        return _BUILT_IN.format(used[0], _BUILT_INS[used[0]])
    return TRUTH


class _LookUp(NamedTuple):
    """A place where a variable seems to be looked up in a dict or a set."""

    name: str
    line: UsersLine
    #: Whether it is surely a mistake, should the variable never be made a key.
    is_certain: bool


@dataclass
class Watch:
    """What one run of a user's function has done with its variables so far.

    A look-up cannot be judged until the run has ended, so `conclude` must be called then.
    """

    #: Set for a body or a constraint, where a doubtful use is an error and not a warning.
    strict: bool
    #: Whether `if x == y` may be meant to ask if two variables are the same one.
    compares_variables: bool = True
    #: By the identity of each variable, the code that it is a parameter of.
    owners: dict[int, Any] = field(default_factory=dict)
    #: For each text that a variable was printed as, the name of that variable.
    texts: dict[str, str] = field(default_factory=dict)
    #: By the identity of each variable, where it was first looked up.
    _look_ups: dict[int, _LookUp] = field(default_factory=dict)
    #: The identities of the variables that may have been made keys.
    _keys: set[int] = field(default_factory=set)

    def _is_direct(self, frame: FrameType, *variables: Any) -> bool:
        """Whether a function uses its own parameters by name, and so always sees variables."""
        names = usage_in(frame).names
        return all(
            is_running(frame, self.owners.get(id(each))) and prefix_of(each) in names
            for each in variables
        )

    def truth(self, frame: FrameType, *variables: Any) -> None:
        """A variable was tested for truth, or compared with a value or with another variable."""
        is_pair = len(variables) == 2
        advice = truth_advice(frame)
        if self._is_direct(frame, *variables) and usage_in(frame).action != "in":
            raise DefinitionError(advice)
        if self.strict and not (is_pair and self.compares_variables):
            raise DefinitionError(advice)
        UsersLine.of(frame).warn(_IDENTITY if is_pair and advice is TRUTH else advice)

    def hashed(self, frame: FrameType, variable: Any) -> None:
        """A variable was hashed: to be looked up, as in `table[x]`, or to be kept as a key."""
        usage = usage_in(frame)
        if usage.action == "in" and self.strict:
            raise DefinitionError(TRUTH)
        if not _is_look_up(usage, frame, variable):
            self._keys.add(id(variable))
            return
        only_reads = usage.action == "in" or "get" in usage.attributes
        is_certain = only_reads and self._is_direct(frame, variable)
        look_up = _LookUp(prefix_of(variable) or "x", UsersLine.of(frame), is_certain)
        self._look_ups.setdefault(id(variable), look_up)

    def printed(self, frame: FrameType, variable: Any, text: str, *, as_value: bool) -> None:
        """A variable was made into `text`: by `repr`, or `as_value` by `str` or a format."""
        name = self.texts[text] = prefix_of(variable) or "x"
        if as_value and not module_of(frame).startswith("logging"):
            UsersLine.of(frame).warn(_TEXT.format(name))

    def check_text(self, text: str) -> None:
        """Refuses a string in a goal that has a printed variable in it, as `f"item {x}"` has."""
        for printed, name in self.texts.items():
            if printed in text:
                raise DefinitionError(_TEXT.format(name))

    def conclude(self) -> None:
        """A variable that was looked up, and never was a key, could not have been found."""
        for identity, look_up in self._look_ups.items():
            if identity not in self._keys:
                message = _LOOK_UP.format(look_up.name)
                if look_up.is_certain:
                    raise DefinitionError(message)
                look_up.line.warn(message)


def _is_look_up(usage: Usage, frame: FrameType, variable: Any) -> bool:
    """Whether the user's line is like `x in table`, `table[x]`, `table.get(x)` or `cached(x)`."""
    if usage.action in ("in", "item"):
        return True
    if usage.action != "call" or not _KEEPING.isdisjoint(usage.attributes):
        return False
    return "get" in usage.attributes or _takes_alone(usage, frame, variable)


def _takes_alone(usage: Usage, frame: FrameType, variable: Any) -> bool:
    """Whether a call names the variable itself, where `dict(zip(variables, ...))` does not."""
    return not usage.builds and has_local(frame, usage.names, variable)


def check_function(function: Callable[..., Any], usage: str) -> None:
    """Refuses `verifyo(lambda v: v < y, x)`, whose function would see `y` and not its value."""
    held = close_at_hand(function)
    if is_among(run, held):
        return  # The function asks a query of its own, and its variables are for that.
    for variable in held:
        if issubclass(type(variable), Var):
            message = (
                f"The function refers to the logic variable {prefix_of(variable) or variable}, and "
                f"would not see its value. Pass it as an argument, as in {usage}."
            )
            if type(variable.token) is Token:
                raise DefinitionError(message)
            UsersLine.of(users_frame()).warn(message)
            return


def check_patterns(value: Any, where: str) -> None:
    """Refuses `Task(x, 3)` where kanren compares tasks whole, so that it could match nothing."""
    # Each part comes with its *holder*: the class of an object around it that is compared whole.
    stack: list[tuple[Any, Any]] = [(value, None)]
    for part, holder in islice(stack, MOST_PARTS):
        kind = type(part)
        if kind in SCALARS:
            continue
        if issubclass(kind, Var):
            _check_held_variable(kind, holder, where)
        elif issubclass(kind, (tuple, list)):
            stack += [(item, holder) for item in islice(part, MOST_PARTS)]
        elif not holder and not callable(part):
            whole = kind if how_it_unifies(kind) == "equality" else None
            stack += [(item, whole) for item in attribute_values(part)]


def _check_held_variable(kind: type, holder: Any, where: str) -> None:
    if not holder:
        return
    if kind is Var and holder.__eq__ is object.__eq__:
        return  # An object that equals only itself may keep some variable of kanren's for later.
    raise DefinitionError(
        f"A {holder.__name__} in the {where} has a variable in it, but its class is "
        "not unifiable, so it matches nothing. Use attributes, as in x == task.name; "
        "or mark the class with @unification.unifiable."
    )
