"""What this package takes for granted about kanren and Python, tried once at import."""

from collections.abc import Callable, Iterator
from typing import Any

from kanren import Relation, core, goals
from kanren.constraints import ConstrainedState, DisequalityStore
from unification import Var, var

from .closures import recognise, subgoals
from .frames import enclosing_query
from .variables import new_variable, next_number, number_of


def check_assumptions() -> None:
    for assumption, probe in _PROBES.items():
        try:
            holds = probe()
        except (AttributeError, LookupError, TypeError, ValueError):
            holds = False
        if not holds:
            raise ValueError(f"it assumes that {assumption}")


def _closures_can_be_read() -> bool:
    both = (core.fail, core.succeed)
    samples: list[tuple[Any, str, list[Any]]] = [
        (core.eq(1, 2), "eq", [1, 2]),
        (core.ifa(*both), "ifa", list(both)),
        (core.Zzz(core.eq, 1, v=2), "delay", [core.eq, (1,), {"v": 2}]),
        (goals.membero(1, 2), "member", [1, 2]),
        (goals.appendo(1, 2, 3), "append", [1, 2, 3, list]),
        (core.lall(*both), "all", [both]),
        (core.lany(*both), "any", [both]),
    ]
    return all(recognise(goal) == (kind, parts) for goal, kind, parts in samples) and (
        len(subgoals(core.conde(both, both), endless=False)[0]) == 2
    )


def _queries_can_be_found() -> bool:
    def probe(state: Any) -> Iterator[Any]:
        found.append(enclosing_query(state))
        yield state

    found: list[Any] = []
    core.run(1, "result", probe)
    return (found[0].goals, found[0].result, found[0].lazy) == ([probe], "result", False)


def _variables_are_numbered() -> bool:
    first = next_number()
    return first <= number_of(var()) < number_of(new_variable()) < next_number()


def _variables_can_change_class() -> bool:
    variable = new_variable()
    variable.__class__ = type("Other", (Var,), {"__slots__": ()})
    variable.__class__ = Var
    return hash(variable) == hash((Var, variable.token))


def _stores_are_open() -> bool:
    state, relation = ConstrainedState({}), Relation("sample")
    relation.add_fact(1)
    parts = state.data, state.constraints, DisequalityStore().lvar_constraints
    return parts == ({}, {}, {}) and (relation.facts, relation.index) == ({(1,)}, {(0, 1): {(1,)}})


_PROBES: dict[str, Callable[[], object]] = {
    "kanren's goals are closures over variables of known names": _closures_can_be_read,
    "run applies one conjunction, whose frame holds the state and the goals": _queries_can_be_found,
    "new logic variables are numbered in order": _variables_are_numbered,
    "a logic variable's class can be swapped": _variables_can_change_class,
    "states, stores and Relations keep their data in known attributes": _stores_are_open,
    "run reifies each answer by its module's reify": lambda: "reify" in core.run.__code__.co_names,
    "conjunctions merge their streams by interleave": lambda: (
        "interleave" in core.bind.__code__.co_names
    ),
}
