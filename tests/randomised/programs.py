"""Random programs as plain data. Nothing here, or in the oracles, uses the package.

A term is an integer, a variable's name, (operator, left, right) or a `Total`.
"""

import random
from typing import NamedTuple

COMPARISONS = ["==", "!=", "<", "<=", ">", ">="]


class Atom(NamedTuple):
    name: str
    args: tuple


class Not(NamedTuple):
    """No values of the `local` variables make all of `body` hold."""

    body: tuple
    local: tuple = ()


class Compare(NamedTuple):
    operator: str
    left: object
    right: object


class Aggregate(NamedTuple):
    weighted: bool
    local: tuple
    body: tuple
    low: int | None
    high: int | None


class Total(NamedTuple):
    """The count, sum, min or max over the `local` variables. Only the last two have a default."""

    kind: str
    local: tuple
    body: tuple
    default: int | None = None


class Forall(NamedTuple):
    local: tuple
    body: tuple
    goals: tuple


class Rule(NamedTuple):
    head: Atom
    body: tuple


class Constraint(NamedTuple):
    name: str
    emitters: tuple
    verifiers: tuple
    weight: object = None
    priority: int = 0


class Spec(NamedTuple):
    """`facts` has the plain tables, among them "dom", the domain of every rule's variables."""

    facts: dict
    arities: dict
    choices: frozenset
    rules: tuple
    constraints: tuple
    penalties: tuple
    queries: tuple
    #: The bounds, if the one rule of r0 and the constraint "r0" are to be written as `assigno`.
    assigned: tuple | None = None


def totals(thing):
    if isinstance(thing, Total):
        return [thing]
    plain = type(thing) is tuple or isinstance(thing, Compare)
    return [total for part in thing for total in totals(part)] if plain else []


def variables(thing):
    """The free variables of a term, a literal or a sequence of literals."""
    if isinstance(thing, str):
        found = [thing] if thing.isupper() else []
    elif isinstance(thing, (Not, Aggregate, Total, Forall)):
        inner = variables([thing.body, getattr(thing, "goals", ())])
        found = [name for name in inner if name not in thing.local]
    elif isinstance(thing, (tuple, list)):
        found = [name for part in thing for name in variables(part)]
    else:
        found = []
    return list(dict.fromkeys(found))


class Generator:
    def __init__(self, seed):
        self.rng = rng = random.Random(seed)
        self.domain = rng.sample([-1, 0, 1, 2, 3], rng.choice([2, 2, 3]))
        pairs = [(a, b) for a in self.domain for b in self.domain]
        self.facts = {
            "dom": [(value,) for value in self.domain],
            "edge": rng.sample(pairs, rng.randint(1, len(pairs) - 1)),
        }
        self.arities, room = {}, rng.choice([5, 7, 7, 10])
        while len(self.arities) < 6:
            arity = rng.choice([0, 0, 1, 1, 1, 2])
            room -= len(self.domain) ** arity
            if room < 0 and self.arities:
                break
            self.arities[f"r{len(self.arities)}"] = arity
        self.names = list(self.arities)
        self.choices = frozenset(name for name in self.names if rng.random() < 0.35)

    def chance(self, probability):
        return self.rng.random() < probability

    def term(self, pool):
        return self.rng.choice(pool if pool and self.chance(0.8) else self.domain)

    def atom(self, names, pool):
        name = "edge" if self.chance(0.12) else self.rng.choice(names)
        return Atom(name, tuple(self.term(pool) for _ in range(self.arities.get(name, 2))))

    def safe(self, body, needed):
        """`body`, shuffled, with a domain for each variable that no positive atom binds."""
        bound = variables([each for each in body if isinstance(each, Atom)])
        unbound = [name for name in needed if name not in bound or self.chance(0.2)]
        body = [*body, *(Atom("dom", (name,)) for name in unbound)]
        self.rng.shuffle(body)
        return tuple(body)

    def negation(self, names, pool):
        if self.chance(0.7):
            return Not((self.atom(names, pool),))
        if self.chance(0.25):
            return Not((Not((self.atom(names, pool),)),))
        body = [self.atom(names, [*pool, "L"])]
        if self.chance(0.5):
            other = self.atom(names, [*pool, "L"])
            body.append(Not((other,)) if self.chance(0.4) else other)
        local = ("L",) if "L" in variables(body) else ()
        return Not(self.safe(body, local), local)

    def total(self, names, pool, kinds=("count", "count", "sum", "min", "max")):
        local, kind = ("M", "N")[: self.rng.randint(1, 2)], self.rng.choice(kinds)
        body = self.safe([self.atom(names, [*local, *local, *pool])], local)
        return Total(kind, local, body, self.rng.choice([None, 0, 2]) if kind[0] == "m" else None)

    def measure(self, names, pool):
        """An expression on one or two aggregates."""
        total = self.total(names, pool)
        if self.chance(0.6):
            return total
        other = self.total(names, pool) if self.chance(0.5) else self.term(pool)
        return self.rng.choice("+--*"), total, other

    def forall(self, names, recursive, pool):
        conditions = self.safe([self.atom(names, ["L", "L", *pool])], ["L"])
        goals = [self.atom(recursive, ["L", "L", *pool]) for _ in range(self.rng.randint(1, 2))]
        return Forall(("L",), conditions, tuple(goals))

    def recursion(self, lower, pool):
        """A goal through which a relation may depend on itself."""
        if self.chance(0.5):
            return self.forall(lower or ["edge"], self.names, pool)
        body = self.safe([self.atom(self.names, ["M", "M", *pool])], ["M"])
        return Aggregate(False, ("M",), body, self.rng.randint(1, 2), None)

    def aggregate(self, names, pool):
        if self.chance(0.5):
            operator = self.rng.choice([*COMPARISONS, "==", "=="])
            whole = Compare(operator, self.term(pool), self.measure(names, pool))
            whole = self.forall(names, names, pool) if self.chance(0.25) else whole
            return Not((whole,)) if self.chance(0.2) else whole
        local = ("M", "N")[: self.rng.randint(1, 2)]
        body = [self.atom(names, [*local, *local, *pool])]
        if self.chance(0.3):
            body.append(Not((self.atom(names, [*local, *pool]),)))
        low, high = (self.rng.choice([None, 0, 1, 2, 3]) for _ in range(2))
        whole = Aggregate(self.chance(0.4), local, self.safe(body, local), low, high)
        return Not((whole,)) if self.chance(0.3) else whole

    def comparison(self, pool):
        return Compare(self.rng.choice(COMPARISONS), self.term(pool), self.term(pool))

    def rules(self):
        rng = self.rng
        split = rng.randint(0, len(self.names))
        lower = self.names[:split]
        for name in self.names:
            # Only the upper relations count, and only the lower ones, so no count is recursive.
            names = lower if name in lower else self.names
            for _ in range(rng.choice([1, 1, 2, 3])):
                pool = ["X", "Y", "Z"][: rng.randint(1, 3)]
                head = Atom(name, tuple(self.term(pool) for _ in range(self.arities[name])))
                body = []
                for _ in range(rng.choice([0, 0, 1] if name in self.choices else [0, 1, 1, 2, 3])):
                    if name not in lower and self.chance(0.2):
                        counts = lower and self.chance(0.5)
                        body.append((self.aggregate if counts else self.recursion)(lower, pool))
                    elif self.chance(0.5):
                        body.append(self.atom(names, pool))
                    elif self.chance(0.7):
                        body.append(self.negation(names, pool))
                    elif lower and name not in lower and self.chance(0.7):
                        body.append(self.aggregate(lower, pool))
                    else:
                        body.append(self.comparison(pool))
                yield Rule(head, self.safe(body, variables([head, *body])))

    def even_loop(self):
        arity = self.rng.choice([0, 1])
        args = ("X",) * arity
        guard = [self.atom(self.names, list(args))] if self.chance(0.3) else []
        for name, other in (("yes", "no"), ("no", "yes")):
            self.arities[name] = arity
            yield Rule(Atom(name, args), self.safe([*guard, Not((Atom(other, args),))], args))
        self.names = list(self.arities)

    def expression(self, pool, operators="+-*"):
        if self.chance(0.5):
            return self.term(pool)
        return (self.rng.choice(operators), self.term(pool), self.term(pool))

    def pairwise(self):
        name = max(self.rng.sample(self.names, min(2, len(self.names))), key=self.arities.get)
        arity = self.arities[name]
        first, second = ("A", "B")[:arity], ("C", "D")[:arity]
        tests = [
            Compare(self.rng.choice(["==", "!=", "!=", "<"]), *pair) for pair in zip(first, second)
        ]
        return [Atom(name, first), Atom(name, second)], tests

    def linear(self):
        names = [name for name in self.names if self.arities[name]] or ["edge"]
        emitters, total = [], self.rng.randint(-2, 2)
        for variable in "ABCD"[: self.rng.randint(3, 4)]:
            name = self.rng.choice(names)
            key = ("K" if self.chance(0.6) else self.term([]),) * (self.arities.get(name, 2) - 1)
            emitters.append(Atom(name, (*key, variable)))
            total = (self.rng.choice("+-"), total, ("*", self.rng.randint(-2, 3), variable))
        tests = [Compare(self.rng.choice(COMPARISONS), total, self.rng.randint(-3, 6))]
        return emitters, tests + [self.comparison(["A"])] * self.chance(0.3)

    def general(self):
        rng = self.rng
        emitters = [self.atom(self.names, ["A", "B", "C"]) for _ in range(rng.randint(0, 3))]
        pool, tests = variables(emitters), []
        for _ in range(rng.choice([0, 0, 1, 2]) if emitters else 1):
            if self.chance(0.3):
                emitters.append(self.aggregate(self.names, pool))
            elif pool and self.chance(0.4):  # It takes its value through an equality.
                emitters.append(Not((self.atom(self.names, ["E"]),)))
                if variables(emitters[-1]) and not tests:
                    tests.append(Compare("==", "E", self.expression(pool)))
            else:
                emitters.append(self.negation(self.names, pool))
        if pool and self.chance(0.15):
            atom = self.atom(self.names, pool)
            atom = atom._replace(args=tuple(("+", arg, 1) for arg in atom.args))
            emitters.append(atom if self.chance(0.5) else Not((atom,)))
        for _ in range(rng.randint(0, 2) if pool else 0):
            tests.append(
                Compare(rng.choice(COMPARISONS), self.expression(pool), self.expression(pool))
            )
        return emitters, tests

    def constraint(self, name, soft):
        emitters, tests = self.rng.choice(
            [self.pairwise, self.linear, self.general, self.general]
        )()
        self.rng.shuffle(emitters)
        self.rng.shuffle(tests)
        pool = variables([e for e in emitters if isinstance(e, Atom)])
        weight = self.expression(pool) if soft else None
        if soft and self.chance(0.3):
            emitters, tests, pool = (emitters, tests, pool) if self.chance(0.4) else ([], [], [])
            weight = self.measure(self.names, pool)
        return Constraint(
            name, tuple(emitters), tuple(tests), weight, self.rng.randint(0, 2) * soft
        )

    def assignment(self):
        """Demands on the rows of a table, and caps on its columns: what counting looks for."""
        rng, cell = self.rng, Atom("r0", ("A", "B"))
        row = (Atom("r0", ("A", "M")),)
        some = Not(row, ("M",))
        enough = Not((Aggregate(False, ("M",), row, rng.randint(1, 2), rng.choice([None, 2])),))
        yield Constraint("rows", (Atom("dom", ("A",)), rng.choice([some, enough])), ())
        crowded = Aggregate(False, ("M",), (Atom("r0", ("M", "B")),), rng.randint(2, 3), None)
        two = (cell, Atom("r0", ("C", "B"))), (Compare(rng.choice(["!=", "<"]), "A", "C"),)
        yield Constraint("columns", *rng.choice([two, ((Atom("dom", ("B",)), crowded), ())]))
        if self.chance(0.5):
            yield Constraint("one", (cell, Atom("r0", ("A", "C"))), (Compare("!=", "B", "C"),))

    def integers(self):
        """Comparisons between the values that r0 gives to its keys."""
        for number in range(self.rng.randint(1, 2)):
            keys = self.rng.choice([(Atom("edge", ("A", "C")),), ()])
            tests = [Compare(self.rng.choice(["<", "!="]), "A", "C")] * (not keys)
            for _ in range(self.rng.randint(1, 2)):
                left, right = self.rng.sample(["B", ("*", self.rng.choice([1, 2, "D"]), "D")], 2)
                shifted = "+", right, self.rng.choice([-2, -1, 0, 1, 2, "A"])
                tests.append(Compare(self.rng.choice(["<", "<", ">=", "!="]), left, shifted))
            pair = Atom("r0", ("A", "B")), Atom("r0", ("C", "D"))
            yield Constraint(f"order{number}", (*keys, *pair), tuple(tests))

    def team(self):
        """Some cells must be chosen, and pairs of them cost more than single ones."""
        rng, cell = self.rng, Atom("r0", ("A", "B"))
        chosen = Aggregate(False, ("M", "N"), (Atom("r0", ("M", "N")),), rng.randint(2, 3), None)
        yield Constraint("size", (Not((chosen,)),), ())
        for priority in range(rng.randint(1, 2), 0, -1):
            tests = tuple(Compare(rng.choice(COMPARISONS[1:]), *pair) for pair in ("AC", "BD"))
            pair = cell, Atom("r0", ("C", "D"))
            yield Constraint(f"pair{priority}", pair, tests, rng.randint(1, 3), priority)
        yield Constraint("single", (cell,), (), ("+", ("*", rng.randint(-3, 3), "A"), "B"))

    def closure(self):
        """A recursive relation on the left or the right, over facts or over r0."""
        link = self.rng.choice(["edge", "r0"]) if self.arities["r0"] == 2 else "edge"
        if self.chance(0.5):
            start = self.rng.choice(self.domain)
            self.arities["path"] = 1
            yield Rule(Atom("path", ("Y",)), (Atom(link, (start, "Y")),))
            yield Rule(
                Atom("path", ("Y",)), self.safe([Atom("path", ("X",)), Atom(link, ("X", "Y"))], [])
            )
        elif link == "edge":
            self.arities["path"] = 2
            body = self.rng.choice([("edge", "path"), ("path", "edge"), ("path", "path")])
            yield Rule(Atom("path", ("X", "Y")), (Atom("edge", ("X", "Y")),))
            yield Rule(
                Atom("path", ("X", "Y")), (Atom(body[0], ("X", "Z")), Atom(body[1], ("Z", "Y")))
            )
        self.names = list(self.arities)

    def query(self):
        body = [self.atom(self.names, ["X", "Y"]) for _ in range(self.rng.randint(0, 2))]
        for _ in range(self.rng.randint(0 if body else 1, 2)):
            make = self.aggregate if self.chance(0.2) else self.negation
            body.append(make(self.names, ["X", "Y"]))
        body.append(Atom(self.names[0], tuple(self.term(["X"]) for _ in range(self.arities["r0"]))))
        if self.chance(0.7) and "name='r" in repr(body[:-1]):
            body.pop()  # It was there to make sure that the query calls a relation.
        return self.safe(body, variables(body))


def random_program(seed):
    generator = Generator(seed)
    rng = generator.rng
    constraints, penalties, assigned = [], [], None
    if generator.chance(0.15):
        generator.arities, generator.names = {"r0": 2}, ["r0"]
        generator.choices, assigned = (
            frozenset(["r0"]),
            rng.choice([(1, 1), (1, 1), (0, 1), (1, 2), (1, None)]),
        )
        options = rng.choice([Atom("edge", ("X", "Y")), Atom("dom", ("Y",)), Atom("dom", ("Y",))])
        rules = [Rule(Atom("r0", ("X", "Y")), (Atom("dom", ("X",)), options))]
        row = Aggregate(False, ("M",), (Atom("r0", ("X", "M")),), *assigned)
        constraints += [
            Constraint("r0", (Atom("dom", ("X",)), Not((row,))), ()),
            *generator.integers(),
        ]
    elif generator.chance(0.15):
        generator.arities, generator.names = {"r0": 2}, ["r0"]
        generator.choices = frozenset(["r0"])
        rules = [Rule(Atom("r0", ("X", "Y")), (Atom("dom", ("X",)), Atom("dom", ("Y",))))]
        size, *penalties = generator.team()
        constraints.append(size)
    elif generator.chance(0.15):
        generator.arities, generator.names = {"r0": 2}, ["r0"]
        generator.choices = frozenset(["r0"])
        cells = rng.choice(
            [(Atom("edge", ("X", "Y")),), (Atom("dom", ("X",)), Atom("dom", ("Y",)))]
        )
        rules = [Rule(Atom("r0", ("X", "Y")), cells), *generator.closure()]
        constraints += generator.assignment()
        if generator.arities.get("path") == 1:
            unreached = Atom("dom", ("A",)), Not((Atom("path", ("A",)),))
            constraints[rng.randrange(2) : 1] = [Constraint("reach", unreached, ())]
    else:
        rules = list(generator.rules())
        rules += rng.choice([generator.even_loop, generator.even_loop, generator.closure, list])()
    for number in range(rng.choice([0, 1, 1, 2, 3]) // (1 + len(constraints))):
        constraints.append(generator.constraint(f"c{number}", soft=False))
    return Spec(
        generator.facts,
        generator.arities,
        generator.choices,
        tuple(rules),
        tuple(constraints),
        tuple(penalties)
        or tuple(generator.constraint(f"s{n}", soft=True) for n in range(rng.randint(0, 3))),
        tuple(generator.query() for _ in range(3)),
        assigned,
    )
