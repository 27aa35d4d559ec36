"""Lists the relations on odd loops, which remove models wherever a query looks."""

from collections.abc import Iterator
from contextlib import contextmanager

from ..common.abandon import Attempt
from ..common.graphs import odd_components
from ..common.literals import Literal
from ..common.notes import add_context
from ..errors import TimeLimitError, UnlistableError
from ..language.forms import Definition
from ..program.procedures import Procedure
from ..terms.core import blank
from .resolver import Resolver

#: How long a relation that may be endless is tried, while another on its loop is still untried.
FIRST_ALLOWANCE = 20_000

_ADVICE = (
    "It is on a loop through an odd number of negations (or may be, through a goal of your own "
    "that mentions noto), so all its instances must be checked. "
    "Bind its arguments to finite sets, as with domaino; or, if they cannot be listed, "
    "use @defineo(unbounded=True) to check only those that a query reaches."
)


def odd_loops(procedures: list[Procedure]) -> list[list[Procedure]]:
    """A loop through a choice is harmless, since the choice can always be false."""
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
    relations = [member for member in loop if isinstance(member.target, Definition)]
    failures: dict[Procedure, Exception] = {}
    allowance = FIRST_ALLOWANCE
    while len(failures) < len(relations):
        for procedure in relations:
            if procedure in failures:
                continue
            if procedure.error is not None:
                raise procedure.error
            arity = len(procedure.rule.head)
            with Attempt() as listing, _advising(procedure):
                table = resolver.table(procedure.target, tuple(blank(arity)), arity)
                resolver.complete(table, allowance=allowance)
            if listing.error is not None:
                failures[procedure] = listing.error
                continue
            if table.unbound:
                message = f"The instances of {procedure} cannot be listed. {_ADVICE}"
                failures[procedure] = UnlistableError(message)
            elif table.complete:
                return procedure, list(table.found.values())
        allowance *= 2
    raise failures[relations[0]]


@contextmanager
def _advising(procedure: Procedure) -> Iterator[None]:
    try:
        yield
    except TimeLimitError:
        raise
    except Exception as error:
        add_context(error, f"While listing {procedure}. {_ADVICE}")
        raise
