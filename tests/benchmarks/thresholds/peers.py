"""The same rules for clingo."""

from ..peers import grounded, solve, text


def crowd(size):
    return solve(f"joins(A) :- A = 0..{size - 1}, #count {{ B : joins(B) }} >= A.")[0]


def spread(data):
    size, edges = data
    program = f"""
        on(0..{size // 10 - 1}).
        on(A) :- A = 0..{size - 1}, #count {{ B : edge(B,A), on(B) }} >= 2.  #show on/1."""
    return solve(text("edge", edges) + program)[0]


def control(rows):
    program = """
        controls(A,C) :- A = 0..4, C = 0..199,
            #sum { N,A : owns(A,C,N); N,B : owns(B,C,N), controls(A,B) } > 50.
        #show controls/2."""
    return solve(text("owns", rows) + program)[0]


def stakes(rows):
    program = """
        { seed(0..11) }.  on(A) :- seed(A).
        on(A) :- A = 0..17, #sum { W,B : owns(B,A,W), on(B) } > 4000000.  #show on/1."""
    control = grounded(text("owns", rows) + program, 0)
    control.configuration.solve.enum_mode = "brave"
    with control.solve(yield_=True) as handle:
        *_, atoms = (model.symbols(shown=True) for model in handle)
    return sorted((atom.arguments[0].number,) for atom in atoms)
