"""The aggregate functions that users can write, and what the engine must know about each.

A new aggregate needs:

1. a row in `AGGREGATES` below. If it works out something new, it needs a new `kind` too;
2. a public function in api/expressions.py, exported by the package's `__init__.py`;
3. for a new `kind`, a row in resolve/aggregates/kinds.py, which says how to work out its total;
4. an entry in docs/reference.md.

Only counts and sums are linear, and only they may be on a loop in the search. The places that need
to know just which kind they have ask for `kind`. All others ask for one of the flags.
"""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class AggregateFunction:
    """A function such as `sum_of`, over the distinct tuples for which some goals hold."""

    #: The name of the public function.
    name: str
    #: What it works out. `counto` and `count_of` have one kind.
    kind: Literal["count", "sum", "min", "max", "set"]
    #: Whether it is a goal that bounds the total, and not an expression for the total.
    is_goal: bool = False
    #: Whether it takes a value from the first item of each tuple. A count does not.
    uses_values: bool = True
    #: Whether the total is one of those values. With no tuple, there is then only the default.
    is_extreme: bool = False
    #: Whether the total holds the tuples themselves. An unknown in one is then listed.
    keeps_tuples: bool = False
    #: Whether the values must be numbers or durations even where they are the same in every model.
    needs_weights: bool = False
    #: Whether a value that comes twice changes the total. A user is then warned where two rows
    #: count as one: see query/merged_rows.py.
    minds_repeats: bool = False

    @property
    def label(self) -> str:
        """What its total is called in a message: `counto(f, 2)` is shown as `count(...) >= 2`."""
        return self.kind if self.is_goal else self.name


AGGREGATES = {
    function.name: function
    for function in (
        AggregateFunction("count_of", "count", uses_values=False),
        AggregateFunction("sum_of", "sum", minds_repeats=True),
        AggregateFunction("min_of", "min", is_extreme=True),
        AggregateFunction("max_of", "max", is_extreme=True),
        AggregateFunction("set_of", "set", keeps_tuples=True),
        AggregateFunction("counto", "count", is_goal=True, uses_values=False),
        AggregateFunction("sumo", "sum", is_goal=True, needs_weights=True, minds_repeats=True),
    )
}
