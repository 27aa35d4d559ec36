"""clingo's side: an expert's encodings, and the better of its two strategies."""

from itertools import combinations
from time import perf_counter

import clingo

from ..peers import solve, text
from ..row import Best, Timed
from .sizes import HIGH, LOW, NEED, NIGHTS, TIMEOUT, UNFAIR


def best(program, strategy, timeout=TIMEOUT):
    control = clingo.Control(["--warn=none", f"--opt-strategy={strategy}"])
    control.add(program)
    control.ground()
    found = [(float("inf"), [])]
    on_model = lambda model: found.append((model.cost[0], model.symbols(shown=True)))  # noqa: E731
    with control.solve(on_model=on_model, async_=True) as handle:
        optimal = handle.wait(timeout)
        handle.cancel()
    cost, atoms = found[-1]
    return Best(cost, optimal, sorted(tuple(a.number for a in atom.arguments) for atom in atoms))


def better(program):
    runs = [Timed(TIMEOUT, None)]
    for strategy in ("usc", "bb"):
        start = perf_counter()
        found = best(program, strategy, min(run.seconds for run in runs))
        runs.append(Timed(perf_counter() - start, found))
    return min(runs[1:], key=lambda run: (not run.answers.optimal, run.answers.cost, run.seconds))


def roster(data):
    program = f"""
        p(0..19).
        N {{ w(P,D,S) : p(P) }} N :- D = 0..27, need(S,N).
        :- w(P,D,S), w(P,D,T), S != T.
        :- w(P,D,2), w(P,D+1,S), S != 2.
        :- p(P), D = 0..22, 6 {{ w(P,E,S) : E = D..D+5, need(S,_) }}.
        :~ want(P,D,S,X), not w(P,D,S). [X,P,D,S]
        :~ avoid(P,D,S,X), w(P,D,S). [X,P,D,S]
        :~ p(P), K = {HIGH + 1}..28, K {{ w(P,D,S) }}. [{UNFAIR},P,K,over]
        :~ p(P), K = 0..{LOW - 1}, {{ w(P,D,S) }} K. [{UNFAIR},P,K,under]
        :~ p(P), K = {NIGHTS + 1}..28, K {{ w(P,D,2) }}. [{UNFAIR},P,K,night]
        #show w/3."""
    facts = text("need", enumerate(NEED)) + text("want", data[0]) + text("avoid", data[1])
    return best(facts + program, "usc")


def job_shop(data):
    """Chooses the order of each pair on a machine, and derives the earliest starts."""
    horizon, tasks = data
    pairs = list(combinations(enumerate(tasks), 2))
    facts = text("length", [(n, task[3]) for n, task in enumerate(tasks)])
    facts += text("before", [(m, n) for (m, a), (n, b) in pairs if a[0] == b[0] and n == m + 1])
    facts += text("share", [(m, n) for (m, a), (n, b) in pairs if a[2] == b[2]])
    program = f"""
        {{ first(A,B) }} :- share(A,B).
        before(A,B) :- first(A,B).
        before(B,A) :- share(A,B), not first(A,B).
        from(A,0) :- length(A,_).
        from(B,S+D) :- before(A,B), from(A,S), length(A,D), S <= {horizon}.
        from(A,S-1) :- from(A,S), S > 0.
        busy(S+D) :- from(A,S), length(A,D).
        busy(T-1) :- busy(T), T > 1.
        :- busy(T), T > {horizon}.
        :~ busy(T). [1,T]
        #show from/2."""
    found = best(facts + program, "bb", 2 * TIMEOUT)
    return found._replace(solution=list(dict(found.solution).values()))


def unknowns(_):
    program = """
        1 { has(N,10..999) } 1 :- N = 0..6.
        :- has(2,E), has(4,G), not has(1,E+G).
        :- has(1,B), has(6,M), not has(4,B-M).
        :- has(2,E), not has(6,351-2*E).
        :- has(0,A), not has(5,10*A-491).
        :- has(3,F), not has(5,F*F)."""
    return [value for _, value in solve(program)[0]]


def knapsack(data):
    return better(f"""{text("item", data[0])}
        {{ take(N) }} :- item(N,_,_).
        :- #sum {{ W,N : take(N), item(N,W,_) }} > {data[1]}.
        :~ item(N,_,V), not take(N). [V,N]
        #show take/1.""")


def cover(data):
    return better(f"""{text("holds", data[0])}{text("price", data[1])}
        {{ take(N) }} :- price(N,_).
        covered(I) :- take(N), holds(N,I).
        :- I = 0..79, not covered(I).
        :~ take(N), price(N,P). [P,N]
        #show take/1.""")


def assignment(prices):
    return better(f"""{text("price", prices)}
        1 {{ does(A,0..14) }} 1 :- A = 0..14.
        :- B = 0..14, 2 {{ does(A,B) }}.
        :~ does(A,B), price(A,B,P). [P,A,B]
        #show does/2.""")
