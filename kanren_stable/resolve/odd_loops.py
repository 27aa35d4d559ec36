"""Lists the relations on odd loops: those that pass through an odd number of negations.

`p(x) :- q(x), not p(x)` removes every model in which some `q(x)` holds, even for a query that never
calls `p`. So all the instances on such a loop are found, whatever the query reaches.
"""

from contextlib import AbstractContextManager

from ..common.abandon import Attempt
from ..common.graphs import odd_components
from ..common.literals import Literal
from ..common.notes import adding_context
from ..errors import UnlistableError
from ..language.written.forms import Definition
from ..program.procedures import Procedure
from ..terms.core import blank
from .resolver import Resolver
from .tables import Table

#: The fuel for the first try at listing a relation. It doubles with each round of tries.
FIRST_ALLOWANCE = 20_000

_ADVICE = (
    "It is on a loop through an odd number of negations (or may be, through a goal of your own "
    "that mentions noto), so all its instances must be checked. "
    "Bind its arguments to finite sets, as with domaino; or, if they cannot be listed, "
    "use @defineo(unbounded=True) to check only those that a query reaches."
)


def odd_loops(procedures: list[Procedure]) -> list[list[Procedure]]:
    """The groups of these procedures that have an odd loop among them.

    A loop through a choice is harmless, since the choice can always be false.
    """
    candidates = [p for p in procedures if p.component.cyclic and not p.choice]
    return list(
        odd_components(candidates, lambda p: [(e.callee, e.negations == 1) for e in p.edges])
    )


def list_odd_loops(resolver: Resolver) -> dict[Procedure, list[Literal]]:
    """The instances of enough relations for every odd loop to pass through one of them.

    The others on a loop are resolved from these, and so need not be listable themselves.
    """
    listed: dict[Procedure, list[Literal]] = {}
    loops = odd_loops([p for p in resolver.dependencies.procedures.values() if not p.unbounded])
    while loops:
        loop = loops.pop()
        procedure, instances = _list_one(resolver, loop)
        listed[procedure] = instances
        loops += odd_loops([member for member in loop if member is not procedure])
    return listed


def _list_one(resolver: Resolver, loop: list[Procedure]) -> tuple[Procedure, list[Literal]]:
    """The first relation on the loop whose listing ends, with its instances.

    Any of them may be endless, so they take turns. If none can be listed, the error of the first
    is raised.
    """
    relations = [member for member in loop if isinstance(member.target, Definition)]
    errors: dict[Procedure, Exception] = {}
    allowance = FIRST_ALLOWANCE
    while remaining := [each for each in relations if each not in errors]:
        for procedure in remaining:
            result = _try_listing(resolver, procedure, allowance)
            if isinstance(result, Exception):
                errors[procedure] = result
            elif result.complete:
                return procedure, list(result.found.values())
        allowance *= 2
    raise errors[relations[0]]


def _try_listing(resolver: Resolver, procedure: Procedure, allowance: int) -> Table | Exception:
    """The most general call, as far as `allowance` takes it; or why it cannot be listed."""
    if procedure.error is not None:
        raise procedure.error
    arity = len(procedure.rule.head)
    with Attempt.keeps() as listing, _advising(procedure):
        table = resolver.table(procedure.target, tuple(blank(arity)), arity)
        resolver.complete(table, allowance=allowance)
    if listing.error is not None:
        return listing.error
    if table.unbound:
        return UnlistableError(f"The instances of {procedure} cannot be listed. {_ADVICE}")
    return table


def _advising(procedure: Procedure) -> AbstractContextManager[None]:
    """Add to an exception why the relation was being listed, since no query may have called it."""
    return adding_context(lambda error: f"While listing {procedure}. {_ADVICE}")
