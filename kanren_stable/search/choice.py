"""Picks the search that a program asks for."""

from ..limits import Budget
from .builtin import BuiltinSearch
from .interface import Search


def new_search(name: str, budget: Budget) -> Search:
    if name == "clasp":
        from .clasp import ClaspSearch

        return ClaspSearch(budget)
    return BuiltinSearch(budget)
