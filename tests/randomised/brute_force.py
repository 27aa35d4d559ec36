"""The first oracle: the definition of a stable model, applied to every candidate."""

import operator
from itertools import combinations, product

from .programs import Aggregate, Atom, Compare, Forall, Not, Total, totals, variables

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
    if isinstance(term, Total):
        return binding[term]
    if isinstance(term, tuple):
        return OPERATORS[term[0]](value(term[1], binding), value(term[2], binding))
    return binding[term] if isinstance(term, str) else term


def ground(atom, binding):
    return atom.name, tuple(value(arg, binding) for arg in atom.args)


def is_test(literal):
    return isinstance(literal, Compare) and not totals(literal)


def is_monotone(literal):
    counts = isinstance(literal, Aggregate) and not literal.weighted and literal.high is None
    return counts and all(isinstance(each, Atom) for each in literal.body)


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
                tests = all(self.holds(e, binding, None) for e in body if is_test(e))
                if plain and tests:
                    rest = [each for each in body if not (isinstance(each, Atom) or is_test(each))]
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
            return bool(self.value(tuple(literal), binding, model))
        solutions = self.solutions(literal.body, literal.local, binding, model)
        if isinstance(literal, Forall):
            return all(
                self.holds(goal, each, model) for each in solutions for goal in literal.goals
            )
        if isinstance(literal, Not):
            return next(solutions, None) is None
        total = sum(each[literal.local[0]] if literal.weighted else 1 for each in solutions)
        return (literal.low is None or literal.low <= total) and (
            literal.high is None or total <= literal.high
        )

    def value(self, term, binding, model):
        """None if it holds a least or greatest value of nothing."""
        binding = dict(binding)
        for total in totals(term):
            firsts = [
                each[total.local[0]]
                for each in self.solutions(total.body, total.local, binding, model)
            ]
            combine = {"count": len, "sum": sum, "min": min, "max": max}[total.kind]
            binding[total] = combine(firsts) if firsts or total.kind[0] != "m" else total.default
        return None if None in binding.values() else value(term, binding)

    def is_founded(self, literal, binding, model, derived):
        """Whether a literal that holds in the model does so on the atoms derived so far."""
        if isinstance(literal, Forall):
            solutions = self.solutions(literal.body, literal.local, binding, model)
            return all(
                self.holds(goal, each, derived) for each in solutions for goal in literal.goals
            )
        return not is_monotone(literal) or self.holds(literal, binding, derived)

    def solutions(self, body, names, outer, model):
        for binding in self.bindings(names, outer):
            if all(self.holds(literal, binding, model) for literal in body):
                yield binding

    def least_model(self, rules, model=None):
        derived, size = set(self.facts), None
        while size != len(derived):
            size = len(derived)
            for head, positive, *rest in rules:
                literals, binding = rest or ((), None)
                if positive <= derived and all(
                    self.is_founded(each, binding, model, derived) for each in literals
                ):
                    derived.add(head)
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
                        reduct.append((head, positive, rest, binding))
                else:
                    if self.least_model(reduct, model) == model:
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
                self.value(penalty.weight, binding, model) or 0
                for penalty in penalties
                if penalty.priority == priority
                for binding in self.violations(penalty, model)
            )
            for priority in sorted({penalty.priority for penalty in penalties}, reverse=True)
        )
