"""The same rules for clingo, which decides the shown atoms first, and as false."""

import clingo

from ..peers import text


def diagnoses(program):
    control = clingo.Control(["0", "--heuristic=Domain", "--enum-mode=domRec", "--dom-mod=5,16"])
    control.add(program + "#show faulty/1.")
    control.ground()
    with control.solve(yield_=True) as handle:
        return sorted(
            sorted((atom.arguments[0].number,) for atom in model.symbols(shown=True))
            for model in handle
        )


def circuit(data):
    program = """
        { faulty(G) } :- gate(G,_,_).
        { high(W) } :- gate(W,_,_).  { high(W) } :- seen(W,1).
        both_high(G) :- gate(G,A,B), high(A), high(B).
        :- both_high(G), high(G), not faulty(G).
        :- gate(G,_,_), not both_high(G), not faulty(G), not high(G).
        :- seen(W,1), not high(W).  :- seen(W,0), high(W)."""
    return diagnoses(text("gate", data[0]) + text("seen", data[1]) + program)


def hitting_sets(rows):
    program = """
        { faulty(P) } :- member(_,P).
        hit(C) :- member(C,P), faulty(P).
        :- member(C,_), not hit(C)."""
    return diagnoses(text("member", rows) + program)
