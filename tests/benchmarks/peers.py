"""The other side of each workload: mostly clingo, on our encoding as text."""

from itertools import permutations
from operator import mul

import clingo
from kanren import Relation, appendo, conde, eq, facts, membero, run, var
from kanren.constraints import neq


def text(name, rows):
    rows = (row if isinstance(row, tuple) else (row,) for row in rows)
    return "".join(f"{name}({','.join(map(str, row))})." for row in rows)


def grounded(program, models):
    control = clingo.Control([str(models), "--warn=none"])
    control.add(program)
    control.ground()
    return control


def solve(program, models=1):
    """The arguments of the shown atoms, for each model."""
    control = grounded(program, models)
    with control.solve(yield_=True) as handle:
        return [
            sorted(tuple(a.number for a in atom.arguments) for atom in model.symbols(shown=True))
            for model in handle
        ]


def queens(numbers, models=1):
    program = """
        queen(X,Y) :- num(X), num(Y), not free(X,Y).
        free(X,Y) :- num(X), num(Y), not queen(X,Y).
        placed(X) :- queen(X,Y).
        :- num(X), not placed(X).
        :- queen(X,Y), queen(U,V), X = U, Y != V.
        :- queen(X,Y), queen(U,V), X != U, Y = V.
        :- queen(X,Y), queen(U,V), X != U, Y != V, |X-U| = |Y-V|.
        #show queen/2."""
    return [[y for _, y in model] for model in solve(text("num", numbers) + program, models)]


def all_queens(numbers):
    return queens(numbers, 0)


def tuned_queens(numbers):
    program = f"""
        #const n = {len(numbers)}.
        {{ queen(X,Y) : num(Y) }} = 1 :- num(X).
        :- num(Y), not {{ queen(X,Y) }} = 1.
        :- D = 2..2*n, 2 {{ queen(X,D-X) : num(X) }}.
        :- D = 1-n..n-1, 2 {{ queen(X,X+D) : num(X) }}.
        #show queen/2."""
    return [[y for _, y in model] for model in solve(text("num", numbers) + program)]


def knight(data):
    program = """
        pick(S,X,Y) :- nums(X), nums(Y), steps(S), not free(S,X,Y).
        free(S,X,Y) :- nums(X), nums(Y), steps(S), not pick(S,X,Y).
        :- pick(S1,X1,Y1), pick(S2,X2,Y2), S1 = S2, X1 != X2, Y1 != Y2.
        :- pick(S1,X1,Y1), pick(S2,X2,Y2), X1 = X2, Y1 = Y2, S1 != S2.
        jumped(S) :- pick(S,X,Y).
        :- steps(S1), not jumped(S2), S1 = S2.
        :- pick(S1,X1,Y1), pick(S2,X2,Y2), S2 = S1+1, |(X2-X1)*(Y2-Y1)| != 2.
        #show pick/3."""
    (model,) = solve(text("nums", data[0]) + text("steps", data[1]) + program)
    return [(x, y) for _, x, y in model]


def alphametic(words):
    """A loop over permutations, with each letter's place values added up beforehand."""
    letters = sorted(set("".join(words)))
    weights = dict.fromkeys(letters, 0)
    for word, sign in zip(words, (1, 1, -1)):
        for place, letter in enumerate(reversed(word)):
            weights[letter] += sign * 10**place
    factors = list(weights.values())
    for digits in permutations(range(10), len(letters)):
        if sum(map(mul, factors, digits)) == 0:
            written = [
                word.translate(dict(zip(map(ord, letters), map(str, digits)))) for word in words
            ]
            if not any(number.startswith("0") for number in written):
                yield tuple(map(int, written))


def alphametics(puzzles):
    return [list(alphametic(words)) for words in puzzles]


REACH = "reach(0..2). reach(Y) :- reach(X), edge(X,Y)."


def reach(data):
    return [y for (y,) in solve(text("edge", data[1]) + REACH + "#show reach/1.")[0]]


def unreached(data):
    program = f"{REACH} alone(X) :- X = 0..{data[0] - 1}, not reach(X). #show alone/1."
    return [x for (x,) in solve(text("edge", data[1]) + program)[0]]


def choice(size):
    program = f"""
        n(0..{size - 1}).
        on(X,Y) :- n(X), n(Y), not off(X,Y).
        off(X,Y) :- n(X), n(Y), not on(X,Y).
        :- not on(1,2). :- not off(300,400).
        #show."""
    return bool(solve(program))


def hamiltonian(edges):
    program = """
        airport(0..59).
        buy(U,V) :- airport(U), airport(V), fly(U,V), not free(U,V).
        free(U,V) :- airport(U), airport(V), fly(U,V), not buy(U,V).
        :- buy(U,V), buy(X,Y), X = U, V != Y.
        :- buy(U,V), buy(X,Y), X != U, V = Y.
        reachable(V) :- buy(0,V).
        reachable(V) :- airport(U), buy(U,V), reachable(U).
        :- airport(U), not reachable(V), U = V.
        #show buy/2."""
    return solve(text("fly", edges) + program)[0]


def colouring(data, more=""):
    nodes, edges, colours = data
    program = f"""
        node(0..{nodes - 1}). hue(0..{colours - 1}).
        colour(N,C) :- node(N), hue(C), not other(N,C).
        other(N,C) :- node(N), hue(C), not colour(N,C).
        coloured(N) :- colour(N,C).
        :- node(N), not coloured(N).
        :- colour(N,C), colour(N,D), C != D.
        :- edge(N,M), colour(N,C), colour(M,C).
        #show colour/2."""
    models = solve(text("edge", edges) + program + more)
    return [c for _, c in models[0]] if models else None


def colourable(data):
    return colouring(data, ":- not colour(0,0).") is not None


def cheapest_tour(table):
    program = """
        { go(A,B) } :- road(A,B,D).
        visited(B) :- go(0,B).
        visited(B) :- visited(A), go(A,B).
        :- go(A,B), go(A,C), B != C.
        :- go(A,C), go(B,C), A != B.
        :- A = 0..9, not visited(A).
        :~ go(A,B), road(A,B,D). [D,A,B]"""
    control = grounded(text("road", table) + program, 0)
    with control.solve(yield_=True) as handle:
        return min(model.cost[0] for model in handle)


def first_roster(data):
    people = sorted(data["PEOPLE"])
    away = [(people.index(person), day) for person, days in data["LEAVE"].items() for day in days]
    program = """
        day(1..28). shift(0..1).
        { on_call(P,D,S) } :- person(P), day(D), shift(S), not away(P,D).
        :- day(D), shift(S), not #count { P : on_call(P,D,S) } = 1.
        :- on_call(P,D,0), on_call(P,D,1).
        :- on_call(P,D,S), on_call(P,D+1,T).
        :- person(P), not 4 <= #count { D,S : on_call(P,D,S) } <= 5.
        #show on_call/3."""
    (model,) = solve(
        text("person", map(people.index, data["PEOPLE"])) + text("away", away) + program
    )
    return [(people[p], d, ["day", "night"][s]) for p, d, s in model]


def plain_kanren(rounds):
    parent = Relation()
    facts(parent, *((n, n + 1) for n in range(20)))
    x, y, z = var(), var(), var()
    count = 0
    for _ in range(rounds):
        count += len(run(0, (x, z), parent(x, y), parent(y, z)))
        count += len(run(0, x, neq(x, 3), membero(x, tuple(range(10)))))
        count += len(run(0, (x, y), appendo(x, y, [1, 2, 3])))
        count += len(run(0, x, conde(*([eq(x, n)] for n in range(9)))))
    return count
