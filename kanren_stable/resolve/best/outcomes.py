"""How the search for a best value can end without one."""

from ...common.failures import Failure


class Declined(Exception):
    """Keeping only the best could change the result. The argument says why, as a clause."""


class BridgeTooLong(Exception):
    """A `domaino` that was to lead to a few rows has a long range. See `subgoals.py`."""


class Failed(Exception):
    """An expression has raised, after all the goals that guard it have held."""

    def __init__(self, failure: Failure) -> None:
        self.failure = failure
