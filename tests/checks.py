"""Checks of puzzle answers that use no solver."""

from collections import Counter
from itertools import combinations, pairwise, product


def are_queens(columns):
    pairs = combinations(enumerate(columns), 2)
    return sorted(columns) == list(range(1, len(columns) + 1)) and all(
        abs(x - u) != abs(y - v) for (x, y), (u, v) in pairs
    )


def is_knights_tour(tour):
    moves = [sorted([abs(x - u), abs(y - v)]) for (x, y), (u, v) in pairwise(tour)]
    return sorted(tour) == list(product(range(1, 6), repeat=2)) and moves == [[1, 2]] * 24


def is_valid_roster(shifts, people, leave):
    loads = Counter(person for person, _, _ in shifts)
    days = {person: sorted(d for p, d, _ in shifts if p == person) for person in people}
    return (
        sorted(shift[1:] for shift in shifts) == list(product(range(1, 29), ["day", "night"]))
        and all(loads[person] in (4, 5) for person in people)
        and all(b - a > 1 for worked in days.values() for a, b in pairwise(worked))
        and not any(day in leave.get(person, ()) for person, day, _ in shifts)
    )
