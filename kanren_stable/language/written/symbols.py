"""Python's operators on logic variables.

While a user's function runs, its variables have their class swapped for one with operators. Each
operator gives a `Symbol`: a new variable that stands for the expression, and so can go wherever a
variable can. Afterwards the function's variables are plain again, and the symbols stay.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from contextvars import ContextVar
from dataclasses import dataclass, field
from types import FrameType
from typing import Any, NoReturn, TypeVar

from unification import Var

from ...errors import DefinitionError, NotAValueError
from ...host.frames import calling_frame, is_engine
from ...host.states import is_state
from ...host.variables import guard_variables, new_variable, prefix_of, set_class
from ..expressions import Apply, Operation, is_condition, is_operation
from .forms import AggregateForm
from .misuse import TRUTH, Watch, truth_advice


@dataclass
class Scope:
    """One run of a user's function, with the `fresh` functions that run within it.

    Each of `variables` has operators until the run ends.
    """

    watch: Watch
    variables: list[Var] = field(default_factory=list)
    #: How many expressions have been built, apart from those that Python only asked the truth of.
    expressions: int = 0


Result = TypeVar("Result")
_LOGICAL = {"&": "and", "|": "or", "~": "not"}
_scope: ContextVar[Scope | None] = ContextVar("scope", default=None)


def run_function(kind: str, work: Callable[[Scope], Result]) -> Result:
    """Runs `work`, which calls a user's function, and makes its variables plain afterwards.

    `kind` is "body", "constraint" or "goal". The function of a goal, as given to `fresh`, shares
    the scope of any function that it runs within.
    """
    outer = _scope.get()
    if kind == "goal" and outer:
        return work(outer)
    scope = Scope(Watch(strict=kind != "goal", compares_variables=kind != "constraint"))
    try:
        _scope.set(scope)
        result = work(scope)
    except KeyError as error:
        if error.args and isinstance(error.args[0], _Operators):
            raise _not_an_index(error.args[0]) from error
        raise
    finally:
        _scope.set(outer)
        release(scope.variables)
    scope.watch.conclude()
    return result


def enlist(variables: Iterable[Var], owner: Any) -> None:
    """Gives operators to the parameters of the code `owner`."""
    if scope := _scope.get():
        for variable in variables:
            set_class(variable, _Parameter)
            scope.variables.append(variable)
            scope.watch.owners[id(variable)] = owner


def release(variables: Iterable[Var]) -> None:
    """Makes variables plain again: the function has ended, or runs a query of its own on them."""
    for variable in variables:
        set_class(variable, Var)


def current_watch() -> Watch | None:
    scope = _scope.get()
    return scope.watch if scope else None


def meaning_of(value: Any) -> Any:
    """What a symbol stands for, with Python values and other symbols as its operands; or None."""
    return value.token.meaning if type(value) is Symbol else None


def symbol(meaning: Any) -> Any:
    """A new variable that stands for an `Operation`, an `Apply` or an `AggregateForm`."""
    if scope := _scope.get():
        scope.expressions += 1
    return new_variable("", meaning, Symbol)


def operation(operator: str, *operands: Any) -> Any:
    return symbol(Operation(operator, operands))


def _logical(sign: str, *operands: Any) -> Any:
    """`&`, `|` or `~`. Beside a comparison it is logical; elsewhere the values decide."""
    if not all(map(_may_be_condition, operands)) and not any(map(_is_set, operands)):
        raise DefinitionError(
            "&, | and ~ join comparisons, and bind tighter than they do. "
            "Put each comparison in parentheses: (x == u) | (y == v). "
            "For bits or sets, write call(operator.and_, x, y)."
        )
    conditions = [is_condition(meaning_of(operand)) for operand in operands]
    if not any(conditions):
        return operation(sign, *operands)
    checked = [
        operand if is_one else operation("truth", operand)
        for operand, is_one in zip(operands, conditions)
    ]
    return operation(_LOGICAL[sign], *checked)


def _may_be_condition(value: Any) -> bool:
    """False for what `&` gets where parentheses are missing, as in `x == 1 & y == 2`."""
    meaning = meaning_of(value)
    arithmetic = is_operation(meaning, *_ARITHMETIC.values(), "**", "neg", "pos", "abs")
    return isinstance(value, bool) or (meaning is not None and not arithmetic)


def _is_set(value: Any) -> bool:
    meaning = meaning_of(value)
    if isinstance(meaning, AggregateForm):
        return meaning.function.kind == "set"
    if is_operation(meaning, "-", "&", "|"):
        return any(map(_is_set, meaning.operands))
    return isinstance(value, (set, frozenset))


def _operator(operator: str, *, reflected: bool = False) -> Callable[..., Any]:
    make = _logical if operator in _LOGICAL else operation
    return lambda *operands: make(operator, *(operands[::-1] if reflected else operands))


def _watching(frame: FrameType) -> Watch | None:
    """The watch to tell of what `frame` does, unless that is our code or kanren's."""
    return None if is_engine(frame) else current_watch()


def _compares_variables(meaning: Any) -> bool:
    """Whether it is `==` or `!=` between variables or values, with no expression on either side."""
    return is_operation(meaning, "==", "!=") and Symbol not in map(type, meaning.operands)


def _not_an_index(variable: Any) -> NotAValueError:
    name = prefix_of(variable) or "x"
    return NotAValueError(
        f"The logic variable {name} has no value yet, so it cannot be a key, an index or a number. "
        f"For table[{name}], write call(table.get, {name}) or call(table.__getitem__, {name}); "
        f"for function({name}), write call(function, {name})."
    )


class _Operators(Var):  # type: ignore[misc]
    """A variable with Python's operators. To our code and kanren's it behaves as a plain one."""

    __slots__ = ()
    __iter__ = None
    __array_ufunc__ = None  # So that a NumPy number on the left leaves the operator to us.

    def __hash__(self) -> int:
        if watch := _watching(frame := calling_frame()):
            watch.hashed(frame, self)
        return hash((Var, self.token))

    def __eq__(self, other: object) -> Any:
        return self is other if is_engine(calling_frame()) else operation("==", self, other)

    def __ne__(self, other: object) -> Any:
        return self is not other if is_engine(calling_frame()) else operation("!=", self, other)

    def __bool__(self) -> bool:
        frame, meaning = calling_frame(), meaning_of(self)
        if meaning is None and is_engine(frame):
            return True
        scope = _scope.get()
        if scope is not None and meaning is None:
            scope.watch.truth(frame, self)
            return True
        if scope is None or not _compares_variables(meaning):
            raise DefinitionError(truth_advice(frame))
        # Python itself asks for the truth of `x == y`, as in `x in [y, z]`. The answer is then that
        # of plain variables, and the comparison does not count as an expression.
        scope.expressions -= 1
        left, right = sides = meaning.operands
        scope.watch.truth(frame, *(side for side in sides if issubclass(type(side), Var)))
        return left is right if meaning.operator == "==" else left is not right

    def _text(self, frame: FrameType, *, as_value: bool) -> str:
        text = f"~{self.token}"
        if watch := _watching(frame):
            watch.printed(frame, self, text, as_value=as_value)
        return text

    def __repr__(self) -> str:
        return self._text(calling_frame(), as_value=False)

    def __str__(self) -> str:
        return self._text(calling_frame(), as_value=True)

    def __format__(self, spec: str) -> str:
        return self._text(calling_frame(), as_value=True)

    def __index__(self) -> NoReturn:
        raise _not_an_index(self)

    def __contains__(self, item: Any) -> NoReturn:
        raise DefinitionError(TRUTH)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name == "token" or is_engine(calling_frame()):
            raise AttributeError(f"A logic variable has no attribute {name}.")
        return operation(".", self, name)

    def __getitem__(self, key: Any) -> Any:
        if is_engine(calling_frame()):
            raise DefinitionError("An expression is one goal. Write conde([a], [b]).")
        return operation("[]", self, key)

    def __pow__(self, exponent: Any, modulus: Any = None) -> Any:
        if modulus is None:
            return operation("**", self, exponent)
        return symbol(Apply(pow, (self, exponent, modulus)))

    def __rpow__(self, base: Any, modulus: Any = None) -> Any:
        return _Operators.__pow__(base, self, modulus)

    __neg__, __pos__ = _operator("neg"), _operator("pos")
    __abs__, __invert__ = _operator("abs"), _operator("~")


_ARITHMETIC = {"add": "+", "sub": "-", "mul": "*", "truediv": "/", "floordiv": "//", "mod": "%"}
for _name, _sign in {**_ARITHMETIC, "and": "&", "or": "|"}.items():
    setattr(_Operators, f"__{_name}__", _operator(_sign))
    setattr(_Operators, f"__r{_name}__", _operator(_sign, reflected=True))
for _name, _sign in {"lt": "<", "le": "<=", "gt": ">", "ge": ">="}.items():
    setattr(_Operators, f"__{_name}__", _operator(_sign))


class _Parameter(_Operators):
    """The class of a function's variables while the function runs."""

    __slots__ = ()


class Symbol(_Operators):
    """An expression. It is a goal too, which holds where its value is true."""

    __slots__ = ()

    def __reduce__(self) -> tuple[Any, ...]:
        return new_variable, ("", meaning_of(self), Symbol)

    def __call__(self, /, *args: Any, **kwargs: Any) -> Any:
        given_state = len(args) == 1 and not kwargs and is_state(args[0])
        if given_state and (is_engine(calling_frame()) or _scope.get() is None):
            return _make_goal(self)(args[0])
        return symbol(Operation("()", (self, *args, *kwargs.values()), tuple(kwargs)))


_Parameter.__name__ = Symbol.__name__ = "logic variable"  # As Python's own errors will say.


_make_goal: Callable[[Symbol], Any]


def register_goal_maker(make_goal: Callable[[Symbol], Any]) -> None:
    """Says how to make the goal that runs where kanren applies a symbol to a state.

    In `run(0, x, count_of(...) > 1)` kanren calls the symbol itself, which must start a query. Only
    `api/` can do that, and this layer may not import it. So it calls this once, as it is imported.
    """
    global _make_goal
    _make_goal = make_goal


def unevaluated() -> DefinitionError:
    return DefinitionError(
        "An expression was given to one of kanren's own goals, or to run, which cannot work it "
        "out. Write x == expression as a goal and use x; or put the goal inside fresh."
    )


def _check_bound(variable: Any, state: Any) -> None:
    if variable not in state:
        raise unevaluated()


guard_variables(Symbol, _check_bound)
