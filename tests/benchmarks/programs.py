"""Our side of each workload."""

import inspect
from itertools import pairwise

from kanren import Relation, conde, facts, run, var

from examples import airports, knights_tour, queens, roster
from kanren_stable import (
    Program,
    best_model,
    choiceo,
    constrainto,
    counto,
    defineo,
    domaino,
    fresh,
    noto,
    penalizeo,
    stable_models,
)

from .peers import plain_kanren  # noqa: F401


def queens_by_goals(numbers, answers=1):
    queen = queens.queens(numbers)
    columns = [var() for _ in numbers]
    return run(answers, columns, *(queen(row, y) for row, y in enumerate(columns, 1)))


def all_queens(numbers):
    return queens_by_goals(numbers, 0)


def queens_models(numbers):
    queen = queens.queens(numbers)
    return [[y for _, y in sorted(model[queen])] for model in stable_models(show=[queen])]


def knight(data):
    return knights_tour.tours(knights_tour.knight(*data), {})[0]


def alphametic(words):
    letters = sorted(set("".join(words)))

    def number(word, digits):
        return sum(digits[letter] * 10**place for place, letter in enumerate(reversed(word)))

    @defineo
    def assign(letter, v):
        return domaino(letter, letters), domaino(v, range(10)), noto(free(letter, v))

    @defineo
    def free(letter, v):
        return domaino(letter, letters), domaino(v, range(10)), noto(assign(letter, v))

    @defineo
    def assigned(letter):
        return fresh(lambda v: assign(letter, v))

    def equation(**digits):
        first, second, total = (number(word, digits) for word in words)
        return [assign(letter, v) for letter, v in digits.items()], [first + second != total]

    parameters = [inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY) for name in letters]
    equation.__signature__ = inspect.Signature(parameters)
    constrainto(equation)
    constrainto(lambda a, v, w: ([assign(a, v), assign(a, w)], [v != w]))
    constrainto(lambda a, b, v: ([assign(a, v), assign(b, v)], [a != b]))
    constrainto(lambda a: ([domaino(a, letters), noto(assigned(a))], []))
    for word in words:
        constrainto([assign(word[0], 0)])
    digits = {letter: var() for letter in letters}
    found = run(0, digits, *(assign(letter, v) for letter, v in digits.items()))
    return [tuple(number(word, each) for word in words) for each in found]


def alphametics(puzzles):
    answers = []
    for words in puzzles:
        with Program():
            answers.append(alphametic(words))
    return answers


def reached(edges):
    edge = Relation("edge")
    facts(edge, *edges)

    @defineo
    def reach(y):
        return conde([domaino(y, range(3))], [fresh(lambda x: (reach(x), edge(x, y)))])

    return reach


def reach(data):
    y = var()
    return run(0, y, reached(data[1])(y))


def unreached(data):
    reach = reached(data[1])

    @defineo
    def alone(x):
        return domaino(x, range(data[0])), noto(reach(x))

    x = var()
    return run(0, x, alone(x))


def choice(size):
    @defineo
    def on(x, y):
        return domaino(x, range(size)), domaino(y, range(size)), noto(off(x, y))

    @defineo
    def off(x, y):
        return domaino(x, range(size)), domaino(y, range(size)), noto(on(x, y))

    return bool(run(1, True, on(1, 2), off(300, 400)))


def hamiltonian(edges):
    flights = {}
    for source, target in edges:
        flights.setdefault(source, []).append(target)
    (trip,) = airports.trips(airports.tickets(flights, 0), [0] + [None] * 59)
    return list(pairwise(trip))


def colours_of(data):
    nodes, edges, colours = data
    edge = Relation("edge")
    facts(edge, *edges)

    @defineo
    def colour(n, c):
        return domaino(n, range(nodes)), domaino(c, range(colours)), noto(other(n, c))

    @defineo
    def other(n, c):
        return domaino(n, range(nodes)), domaino(c, range(colours)), noto(colour(n, c))

    @defineo
    def coloured(n):
        return fresh(lambda c: colour(n, c))

    constrainto(lambda n: ([domaino(n, range(nodes)), noto(coloured(n))], []))
    constrainto(lambda n, c, d: ([colour(n, c), colour(n, d)], [c != d]))
    constrainto(lambda n, m, c: ([edge(n, m), colour(n, c), colour(m, c)], []))
    return colour


def colourable(data):
    return bool(run(1, True, colours_of(data)(0, 0)))


def colouring(data):
    colour, chosen = colours_of(data), [var() for _ in range(data[0])]
    found = run(1, chosen, *(colour(n, c) for n, c in enumerate(chosen)))
    return found[0] if found else None


def cheapest_tour(table):
    road = Relation("road")
    facts(road, *table)

    @choiceo
    def go(a, b):
        return fresh(lambda d: road(a, b, d))

    @defineo
    def visited(b):
        return conde([go(0, b)], [fresh(lambda a: (visited(a), go(a, b)))])

    constrainto(lambda a, b, c: ([go(a, b), go(a, c)], [b != c]))
    constrainto(lambda a, b, c: ([go(a, c), go(b, c)], [a != b]))
    constrainto(lambda a: ([domaino(a, range(10)), noto(visited(a))], []))
    penalizeo(lambda a, b, d: ([go(a, b), road(a, b, d)], [], d))
    return best_model(show=[go]).cost[0]


def first_roster(data):
    people, days, shifts = data["PEOPLE"], roster.DAYS, roster.SHIFTS
    away = [(person, day) for person, leave in data["LEAVE"].items() for day in leave]

    @choiceo
    def on_call(p, d, s):
        return domaino(p, people), domaino(d, days), domaino(s, shifts), noto(domaino((p, d), away))

    @constrainto
    def cover(d, s):
        one = counto(lambda p: on_call(p, d, s), 1, 1)
        return [domaino(d, days), domaino(s, shifts), noto(one)], []

    @constrainto
    def fair_load(p):
        return [domaino(p, people), noto(counto(lambda d, s: on_call(p, d, s), 4, 5))], []

    constrainto(lambda p, d: ([on_call(p, d, "day"), on_call(p, d, "night")], []))
    constrainto(lambda p, d, s, t: ([on_call(p, d, s), on_call(p, d + 1, t)], []))
    return list(next(stable_models(show=[on_call]))[on_call])
