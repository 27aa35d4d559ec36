"""clingo's side of each service."""

import random
import sqlite3
from functools import partial

import clingo

from ..peers import grounded, text
from ..row import median_time


def checks(data):
    """A new control for each check, whose grounder looks rows up in sqlite."""
    database = sqlite3.connect(":memory:")
    for name, rows in data[0].items():
        database.execute(f"create table {name}(a, b, primary key(a, b))")
        database.executemany(f"insert into {name} values(?, ?)", rows)

    class Tables:
        def rows(self, name, key):
            found = database.execute(f"select b from {name.name} where a = ?", (key.string,))
            return [clingo.String(value) for (value,) in found]

    def check(user, document):
        control = clingo.Control(["--warn=none"])
        control.add(f"""
            group("{user}"). group(@rows(member,G)) :- group(G).
            place("{document}"). place(@rows(parent,F)) :- place(F).
            allowed(@rows(allow,G)) :- group(G). denied(@rows(deny,G)) :- group(G).
            ok :- allowed(F), place(F).  :- not ok.  :- denied(F), place(F).""")
        control.ground(context=Tables())
        return control.solve().satisfiable

    def steps():
        for name, row, added, *question in data[1]:
            add, remove = (
                "insert or ignore into {} values(?, ?)",
                "delete from {} where a=? and b=?",
            )
            database.execute((add if added else remove).format(name), row)
            yield partial(check, *question)

    return median_time(steps())


def literal(control, atom):
    found = control.symbolic_atoms[clingo.parse_term(atom)]
    return found and found.literal


def wide(seed):
    """The whole program is grounded once, untimed, and each goal is an assumption."""
    rules = [
        f"r{n}(X) :- r{n - 1}(X), X \\ {n % 3 + 1} = 0." if n % 3 else f"r{n}({n}..{n + 999})."
        for n in range(500)
    ]
    control = grounded("".join(rules), 1)

    def holds(x):
        return control.solve([(clingo.Function("r2", [clingo.Number(x)]), True)]).satisfiable

    return median_time(partial(holds, x) for x in random.Random(seed).sample(range(1000), 300))


def clicks(data):
    options, groups, requires, excludes, budget, clicked = data
    program = f"""
        {{ pick(O) }} :- option(O,_,_).
        :- G = 0..{groups - 1}, not 1 {{ pick(O) : option(O,G,_) }} 1.
        :- requires(A,B), pick(A), not pick(B).
        :- excludes(A,B), pick(A), pick(B).
        :- #sum {{ P,O : pick(O), option(O,_,P) }} > {budget}.
        #show pick/1."""
    facts = text("option", options) + text("requires", requires) + text("excludes", excludes)
    control = grounded(facts + program, 0)
    assumed = [literal(control, f"pick({o})") * (1 if on else -1) for o, on in clicked]

    def consequences(mode, count):
        control.configuration.solve.enum_mode, found = mode, []
        control.solve(assumed[:count], on_last=lambda m: found.extend(m.symbols(shown=True)))
        return {atom.arguments[0].number for atom in found}

    def status(count):
        return consequences("brave", count), consequences("cautious", count)

    return median_time(partial(status, count) for count in range(len(clicked) + 1))


def requirements(seed):
    """The one way from 0 to 10 is through 1 to 9."""
    rng = random.Random(seed)
    others = {(rng.randrange(5000), rng.randrange(11, 5000)) for _ in range(4990)}
    return sorted({*others, *((n, n + 1) for n in range(10))})


def clash(seed):
    """A core over one switch for each row, from which each spare one is then dropped."""
    rows = requirements(seed)
    program = """
        { install(0..4999) }. { on(A,B) } :- requires(A,B).
        :- on(A,B), install(A), not install(B).  :- not install(0).  :- install(10)."""
    control = grounded(text("requires", rows) + program, 1)
    switches, core = {literal(control, f"on({a},{b})"): (a, b) for a, b in rows}, []
    control.solve(list(switches), on_core=core.extend)
    for switch in core[:]:
        if control.solve([each for each in core if each != switch]).unsatisfiable:
            core.remove(switch)
    return sorted(map(switches.get, core))
