"""The same rules for clingo; and for recursions, our own other spelling."""

from importlib import import_module

from ..peers import solve, text
from ..row import median_time


def next_value(values):
    program = "after(A,B) :- value(A), value(B), A < B, #false : value(C), A < C, C < B."
    return solve(text("value", values) + program + "#show after/2.")[0]


def six(size):
    return bool(
        solve(f"""
        1 {{ has(I,1..{size}) }} 1 :- I = 0..5.
        ok :- has(0,A), has(1,B), has(2,C), has(3,D), has(4,E), has(5,F),
              C = A+B, D = B+C, E = A*B, F = D-E.
        :- not ok.  #show has/2.""")
    )


def triangles(data):
    program = "t(A,B,C) :- edge(A,B), edge(B,C), edge(C,A), A < B, A < C. #show t/3."
    return solve(text("edge", data[1]) + program)[0]


def domains(data):
    program = "two(A,C) :- node(A), node(C), edge(A,B), edge(B,C). #show two/2."
    return solve(text("node", range(data[0])) + text("edge", data[1]) + program)[0]


def robot(steps):
    return bool(
        solve(f"""
        way(0,1; 1,0; 0,-1; -1,0). n(0..9). at(0,0,0).
        1 {{ move(T,DX,DY) : way(DX,DY) }} 1 :- T = 0..{steps - 1}.
        at(S+1,U+DX,V+DY) :- at(S,U,V), move(S,DX,DY), n(U+DX), n(V+DY).
        :- not at({steps},9,9).  #show move/3.""")
    )


def pairs(size):
    return bool(
        solve(f"""
        {{ on(0..{size - 1}) }}.
        gap(B-A) :- on(A), on(B), A < B.
        :- gap(D), D \\ 7 = 0.  :- not gap({size - 1}).  :- not gap(3).""")
    )


def sudoku(puzzle):
    given = [(*divmod(n, 9), digit) for n, digit in enumerate(puzzle) if digit != "."]
    program = """
        n(0..8). d(1..9).
        1 { cell(R,C,D) : d(D) } 1 :- n(R), n(C).
        :- n(N), d(D), not 1 { cell(N,C,D) } 1.
        :- n(N), d(D), not 1 { cell(R,N,D) } 1.
        :- n(N), d(D), not 1 { cell(R,C,D) : n(R), n(C), R/3*3 + C/3 = N } 1.
        :- given(R,C,D), not cell(R,C,D).  #show cell/3."""
    return [digit for _, _, digit in solve(text("given", given) + program)[0]]


def totals(lines):
    program = "total(O,T) :- O = 0..9999, T = #sum { P,N : line(O,N,P) }. #show total/2."
    return solve(text("line", lines) + program)[0]


def ours(name, data, *, left):
    function = getattr(import_module(f"{__package__}.programs"), name)
    timed = median_time([lambda: function(data, left=left)])
    return timed._replace(answers=timed.answers[0])


def right_backward(data):
    return ours("backward", data, left=False)


def left_ground(data):
    return ours("ground", data, left=True)
