"""What all sides of a row share."""

from typing import NamedTuple

#: The seconds after which a side gives its best so far.
TIMEOUT = 30
DAYS, SHIFTS = range(14), ["E", "L"]


class Nurse(NamedTuple):
    id: int
    #: Bounds on the number of shifts.
    fewest: int
    most: int
    #: Bounds on days in a row.
    longest_run: int
    shortest_run: int
    shortest_rest: int
    day_off: int


class Ward(NamedTuple):
    nurses: list
    #: Each as (nurse, day, shift, weight).
    wanted: list
    unwanted: list
    #: Each as (day, shift, nurses). One too few costs 100, and one too many 1.
    needs: list
