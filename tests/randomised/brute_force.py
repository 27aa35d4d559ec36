"""The first oracle: the definition of a stable model, applied to every candidate."""

import operator
from itertools import combinations, product

from .programs import Aggregate, Atom, Compare, Not, variables

OPERATORS = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}


def value(term, binding):
    if isinstance(term, tuple):
        return OPERATORS[term[0]](value(term[1], binding), value(term[2], binding))
    return binding[term] if isinstance(term, str) else term


def ground(atom, binding):
    return atom.name, tuple(value(arg, binding) for arg in atom.args)


class BruteForce:
    def __init__(self, spec):
        self.spec = spec
        self.facts = {(name, row) for name, rows in spec.facts.items() for row in rows}
        self.domain = [row[0] for row in spec.facts["dom"]]
        self.instances, self.candidates, self.removed = [], {}, {}
        for head, body in spec.rules:
            for binding in self.bindings(variables(body), {}):
                positive = {ground(each, binding) for each in body if isinstance(each, Atom)}
                plain = all(atom in self.facts for atom in positive if atom[0] in spec.facts)
                tests = all(self.holds(e, binding, None) for e in body if isinstance(e, Compare))
                if plain and tests:
                    rest = [each for each in body if isinstance(each, (Not, Aggregate))]
                    self.instances.append((ground(head, binding), positive, rest, binding))
        self.unconstrained = list(self.stable_models())

    def bindings(self, names, outer):
        for values in product(self.domain, repeat=len(names)):
            yield {**outer, **dict(zip(names, values))}

    def holds(self, literal, binding, model):
        if isinstance(literal, Atom):
            atom = ground(literal, binding)
            return atom in self.facts or atom in model
        if isinstance(literal, Compare):
            return value(tuple(literal), binding)
        solutions = self.solutions(literal.body, literal.local, binding, model)
        if isinstance(literal, Not):
            return next(solutions, None) is None
        total = sum(each[literal.local[0]] if literal.weighted else 1 for each in solutions)
        return (literal.low is None or literal.low <= total) and (
            literal.high is None or total <= literal.high
        )

    def solutions(self, body, names, outer, model):
        for binding in self.bindings(names, outer):
            if all(self.holds(literal, binding, model) for literal in body):
                yield binding

    def least_model(self, rules):
        derived = set(self.facts)
        while new := {head for head, positive in rules if positive <= derived} - derived:
            derived |= new
        return derived - self.facts

    def stable_models(self):
        possible = sorted(self.least_model([instance[:2] for instance in self.instances]))
        definite = [i[:2] for i in self.instances if not i[2] and i[0][0] not in self.spec.choices]
        certain = frozenset(self.least_model(definite))
        possible = [atom for atom in possible if atom not in certain]
        for size in range(len(possible) + 1):
            for atoms in combinations(possible, size):
                model = certain.union(atoms)
                true = model | self.facts
                reduct = []
                for head, positive, rest, binding in self.instances:
                    applies = positive <= true and (
                        head in model or head[0] not in self.spec.choices
                    )
                    if applies and all(self.holds(each, binding, model) for each in rest):
                        if head not in model:
                            break
                        reduct.append((head, positive))
                else:
                    if self.least_model(reduct) == model:
                        yield model

    def violations(self, constraint, model):
        if constraint not in self.candidates:
            names = [name for name in variables(constraint[1:3]) if name != "E"]
            computed = [test.right for test in constraint.verifiers if test.left == "E"]
            self.candidates[constraint] = []
            for binding in self.bindings(names, {}):
                binding.update(("E", value(term, binding)) for term in computed)
                if all(self.holds(test, binding, None) for test in constraint.verifiers):
                    self.candidates[constraint].append(binding)
        for binding in self.candidates[constraint]:
            if all(self.holds(emitter, binding, model) for emitter in constraint.emitters):
                yield binding

    def models(self, constraints):
        for constraint in constraints:
            if constraint not in self.removed:
                self.removed[constraint] = {
                    model
                    for model in self.unconstrained
                    if list(self.violations(constraint, model))
                }
        return set(self.unconstrained).difference(*map(self.removed.get, constraints))

    def answers(self, query, model):
        names = variables(query)
        return {tuple(map(each.get, names)) for each in self.solutions(query, names, {}, model)}

    def cost(self, model):
        penalties = self.spec.penalties
        return tuple(
            sum(
                value(penalty.weight, binding)
                for penalty in penalties
                if penalty.priority == priority
                for binding in self.violations(penalty, model)
            )
            for priority in sorted({penalty.priority for penalty in penalties}, reverse=True)
        )
