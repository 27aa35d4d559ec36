"""Our side: the composition table as rules with heads, and as constraints."""

from kanren import conde

from kanren_stable import Facts, constrainto, defineo, domaino, fresh, noto, stable_models

from . import RELATIONS


def none_of(label, x, y, relations, but=None):
    return [noto(label(x, y, r)) for r in relations if r != but]


def guesses(label, size, x, y, r):
    """A pair has a relation if it has none of the others."""
    pair = domaino(x, range(size)), domaino(y, range(size)), x < y
    return [[r == own, *pair, *none_of(label, x, y, RELATIONS, but=own)] for own in RELATIONS]


def solution(label, data):
    excluded = Facts(data.excluded)
    constrainto(lambda x, y, r: ([label(x, y, r), excluded(x, y, r)], []))
    return sorted(next(stable_models(show=[label]))[label])


def rules(data):
    def composed(x, z, first, second):
        return fresh(lambda y: (label(x, y, first), label(y, z, second)))

    @defineo
    def label(x, z, r):
        derived = [
            [r == own, composed(x, z, *pair), *none_of(label, x, z, allowed, but=own)]
            for pair, allowed in data.table.items()
            for own in allowed
        ]
        return conde(*guesses(label, data.size, x, z, r), *derived)

    constrainto(lambda x, y, r, s: ([label(x, y, r), label(x, y, s)], [r < s]))
    return solution(label, data)


def constraints(data):
    @defineo
    def label(x, y, r):
        return conde(*guesses(label, data.size, x, y, r))

    def require(first, second, allowed):
        @constrainto
        def composition(x, y, z):
            return [label(x, y, first), label(y, z, second), *none_of(label, x, z, allowed)], []

    for pair, allowed in data.table.items():
        require(*pair, allowed)
    return solution(label, data)
