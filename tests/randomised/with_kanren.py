"""A random program as a user might write it, in a random style."""

import inspect
import operator
import random
from copy import copy

from kanren import Relation, conde, eq, facts, lall, lany, membero, var
from kanren.constraints import neq
from kanren.core import Zzz

import kanren_stable as ks

from .brute_force import is_monotone, value
from .programs import Aggregate, Atom, Compare, Forall, Not, totals, variables
from .values import CODINGS, INTEGERS, UNITS


def opaque(goal):
    def wrapped(state):
        yield from goal(state)

    return wrapped


def taking(names, function):
    """A function with these parameters, which passes them on as a dict."""

    def wrapper(*args):
        return function(dict(zip(names, args)))

    kind = inspect.Parameter.POSITIONAL_OR_KEYWORD
    wrapper.__signature__ = inspect.Signature([inspect.Parameter(name, kind) for name in names])
    return wrapper


class Built:
    def __init__(self, spec, seed):
        self.spec = spec
        self.seed = seed
        self.disguise = random.Random(seed).choice([0, 0, 0.3, 0.7])
        self.counts = any(word in repr(spec.rules) for word in ("Total", "Forall", "high=None"))
        self.coding = random.Random(-seed).choice([INTEGERS] * 5 + CODINGS[:5])
        priorities = sorted({each.priority for each in spec.penalties}, reverse=True)
        #: What the weights of each priority are multiplied by.
        self.units = {each: self.style(("unit", each)).choice(UNITS) for each in priorities}
        self.tables = {name: Relation(name) for name in spec.facts}
        for name, rows in spec.facts.items():
            facts(self.tables[name], *(map(self.coding.encode, row) for row in rows))
        self.relations = {name: self.define(name) for name in spec.arities}
        waiting = [each for rule in spec.rules for each in rule.body if not isinstance(each, Atom)]
        self.helpers = {each: self.helper(each) for each in waiting if self.disguise}
        self.show = list(self.relations.values()) if self.helpers else None
        for constraint in (*spec.constraints[bool(spec.assigned) :], *spec.penalties):
            self.constrain(constraint)

    def style(self, thing):
        """The same choices each time that a body is built."""
        return random.Random(f"{self.seed}{thing}")

    def number(self, term, scope):
        """An expression for the integer that the oracles have for `term`."""
        plain = self.coding is INTEGERS and all(type(x) is not var for x in scope.values())
        numbers = {
            name: x if plain else ks.call(self.coding.decode, x) for name, x in scope.items()
        }
        return value(term, numbers | {total: self.total(total, scope) for total in totals(term)})

    def total(self, total, scope):
        default = [] if total.default is None else [total.default]
        return getattr(ks, f"{total.kind}_of")(self.weighed(total, scope), *default)

    def term(self, term, scope):
        if isinstance(term, str):
            return scope[term]
        if not variables(term):
            return self.coding.encode(value(term, {}))
        if self.coding.numeric:
            return value(term, scope)
        return ks.call(self.coding.encode, self.number(term, scope))

    def encode(self, number):
        return self.coding.encode(number) if abs(number) <= 30 else None

    def decoded(self, row):
        return tuple(map(self.coding.decode, row))

    def define(self, name):
        def clause(rule, parameters):
            def goals(scope):
                heads = [eq(p, self.term(arg, scope)) for p, arg in zip(parameters, rule.head.args)]
                body = [*heads, *self.goals(rule.body, scope)]
                self.style(rule).shuffle(body)
                return body

            names = variables(rule.body)
            if self.style(rule).random() < 0.5:
                return ks.fresh(taking(names, goals))
            return lall(*goals({variable: var() for variable in names}))

        def body(scope):
            rules = [rule for rule in self.spec.rules if rule.head.name == name]
            clauses = (clause(rule, list(scope.values())) for rule in rules)
            return lany(clauses) if self.style(name).random() < 0.5 else conde(*zip(clauses))

        if self.spec.assigned:
            return self.assignment()
        function = taking([f"p{n}" for n in range(self.spec.arities[name])], body)
        function.__name__ = name
        return (ks.choiceo if name in self.spec.choices else ks.defineo)(function)

    def assignment(self):
        def r0(X, Y):
            return [[self.goal(each, {"X": X, "Y": Y})] for each in self.spec.rules[0].body]

        low, high = self.spec.assigned
        return ks.assigno(r0, at_least=low, at_most=high)

    def goals(self, body, scope):
        goals = []
        for literal in body:
            goal, style = self.goal(literal, scope), self.style(literal)
            # A goal that is built as it runs may call anything, and so would seem to count itself.
            if style.random() < self.disguise:
                ways = [Zzz(lambda g=goal: g)]
                if not (self.counts and (isinstance(literal, Forall) or is_monotone(literal))):
                    ways.append(opaque(goal))
                # Operators work only while a constraint is defined.
                if "'+'" not in repr(literal) and not self.counts:
                    ways.append(self.late(literal, scope))
                if literal in self.helpers:
                    ways += [self.helpers[literal](*map(scope.get, variables([literal])))] * 2
                goal = style.choice(ways)
            goals.append(goal)
        return goals

    def helper(self, literal):
        """A relation that binds none of its arguments, so that its goal escapes to the caller."""
        plain = copy(self)
        plain.disguise = 0
        function = taking(variables([literal]), lambda scope: plain.goal(literal, scope))
        function.__name__ = "<helper>"
        return ks.defineo(function)

    def late(self, literal, scope):
        """A goal that builds itself as it runs, and refers to the whole program."""
        return lambda state: self.goal(literal, scope)(state)

    def goal(self, literal, scope):
        style = self.style(literal)
        if isinstance(literal, Atom):
            args = [self.term(arg, scope) for arg in literal.args]
            if literal.name == "dom" and style.random() < 0.6:
                values = [self.coding.encode(row[0]) for row in self.spec.facts["dom"]]
                return style.choice([ks.domaino, membero])(args[0], values)
            return (self.tables.get(literal.name) or self.relations[literal.name])(*args)
        if isinstance(literal, Compare):
            return self.comparison(literal, scope)
        if isinstance(literal, Forall):
            both = lambda local: [self.goals(part, scope | local) for part in literal[1:]]  # noqa: E731
            return ks.forallo(taking(literal.local, both))
        inner = taking(literal.local, lambda local: self.goals(literal.body, {**scope, **local}))
        if (
            isinstance(literal, Aggregate)
            and is_monotone(literal)
            and literal.low
            and style.random() < 0.5
        ):
            return ks.count_of(inner) >= literal.low
        if isinstance(literal, Aggregate):
            inner = self.weighed(literal, scope) if literal.weighted else inner
            return (ks.sumo if literal.weighted else ks.counto)(inner, literal.low, literal.high)
        return ks.noto(ks.fresh(inner)) if literal.local else ks.noto(*inner())

    def weighed(self, literal, scope):
        """The function of a sum, whose first parameter is an integer."""
        names = literal.local if self.coding is INTEGERS else ("weight", *literal.local)

        def goals(local):
            found = self.goals(literal.body, {**scope, **local})
            if "weight" in local:
                found.append(ks.computeo(local["weight"], self.coding.decode, local[names[1]]))
            return found

        return taking(names, goals)

    def comparison(self, test, scope, symbolic=False):
        way = self.style(test).randrange(5)
        if totals(test) and test.operator == "==" and isinstance(test.left, str):
            total = self.number(test.right, scope)
            return scope[test.left] == (
                total if self.coding is INTEGERS else ks.call(self.encode, total)
            )
        if totals(test) or (way >= 3 and variables(test) and test.left != "E" and not symbolic):
            return self.number(tuple(test), scope)
        if way >= 3 and variables(test) and symbolic:
            return self.condition(test, scope)
        simple = symbolic or not any(isinstance(side, tuple) for side in test[1:])
        if test.operator in ("==", "!=") and simple and (way or test.left == "E"):
            sides = self.term(test.left, scope), self.term(test.right, scope)
            if test.operator == "==":
                return eq(*sides)
            return neq(*sides) if way == 1 else ks.noto(eq(*sides))
        names = variables(test.right if test.left == "E" else test)
        args = [scope[name] for name in names]

        def of(term, change):
            decode = self.coding.decode
            return lambda *values: change(value(term, dict(zip(names, map(decode, values)))))

        if test.left == "E":
            return ks.computeo(scope["E"], of(test.right, self.coding.encode), *args)
        if way:
            return ks.noto(ks.verifyo(of(tuple(test), operator.not_), *args))
        return ks.verifyo(of(tuple(test), bool), *args)

    def condition(self, test, scope):
        if test.left != "E":
            return (value if self.coding.numeric else self.number)(tuple(test), scope)
        sign, left, right = test.right if isinstance(test.right, tuple) else ("", 0, 0)
        if self.coding.numeric and sign in ("+", "-"):  # The package must solve this for E.
            return value(("==", ("-" if sign == "+" else "+", "E", right), left), scope)
        return scope["E"] == self.term(test.right, scope)

    def weight(self, constraint, scope):
        weight, unit = self.number(constraint.weight, scope), self.units[constraint.priority]
        return weight if unit == 1 else weight * unit

    def cost(self, numbers):
        """What the package should give for a cost that the oracles have as these integers."""
        return tuple(number * unit for number, unit in zip(numbers, self.units.values()))

    def constrain(self, constraint):
        def parts(scope, symbolic=True):
            emitters = [self.goal(emitter, scope) for emitter in constraint.emitters]
            verifiers = [self.comparison(test, scope, symbolic) for test in constraint.verifiers]
            weight = [] if constraint.weight is None else [self.weight(constraint, scope)]
            if required:
                goals = self.goals(constraint.emitters[-1].body, scope)
                return [*emitters[:-1], *verifiers], goals
            return emitters, verifiers, *weight

        names = variables([constraint.emitters, constraint.verifiers])
        options = {"name": constraint.name}
        last = constraint.emitters[-1] if constraint.emitters else None
        required = constraint.weight is None and isinstance(last, Not) and not last.local
        required &= (
            "E" not in names and not constraint.verifiers and self.style(last).random() < 0.7
        )
        define = ks.requireo if required else ks.constrainto
        if not constraint.emitters and totals(constraint.weight):
            cost = self.weight(constraint, {})
            options["priority"] = constraint.priority
            return (
                ks.minimizeo(cost, **options) if self.seed % 2 else ks.maximizeo(-cost, **options)
            )
        if constraint.weight is not None:
            define, options["priority"] = ks.penalizeo, constraint.priority
        arithmetic = "'+'" in repr(constraint.emitters) or isinstance(constraint.weight, tuple)
        arithmetic |= self.units.get(constraint.priority, 1) != 1
        if arithmetic or self.style(constraint).random() < 0.7:
            define(taking(names, parts), **options)
        else:
            define(*parts({name: var(prefix=name) for name in names}, symbolic=False), **options)

    def query(self, body):
        """The query's variables and goals."""
        scope = {name: var() for name in variables(body)}
        return tuple(scope.values()), self.goals(body, scope)

    def atoms(self, model, names=None):
        names = self.relations if names is None else names
        return frozenset(
            (name, self.decoded(args)) for name in names for args in model[self.relations[name]]
        )
