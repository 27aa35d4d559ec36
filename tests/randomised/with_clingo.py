"""The second oracle: clingo, on the same program as text."""

import clingo

from .programs import Atom, Compare, Forall, Not, Total, totals, variables


def term(thing, names=None):
    if isinstance(thing, Total):
        return names[thing]
    if isinstance(thing, tuple):
        return f"({term(thing[1], names)}{thing[0]}{term(thing[2], names)})"
    return thing if isinstance(thing, str) else f"({thing})"


class Text:
    def __init__(self, spec):
        self.lines = [
            f"{self.literal(Atom(n, row))}." for n, rows in spec.facts.items() for row in rows
        ]
        for head, body in spec.rules:
            text = self.literal(head)
            self.add(f"{{{text}}}" if head.name in spec.choices else text, body)
        for constraint in spec.constraints:
            self.add("", (*constraint.emitters, *constraint.verifiers))
        for penalty in spec.penalties:
            body = (*penalty.emitters, *penalty.verifiers)
            binding = ",".join([penalty.name, *variables(body)])
            names, values = self.values(penalty.weight)
            head = f"cost({penalty.priority},{term(penalty.weight, names)},({binding},))"
            self.add(head, (*body, *values))
        for number, query in enumerate(spec.queries):
            self.add(f"answer({','.join([str(number), *variables(query)])})", query)

    def add(self, head, body):
        text = "; ".join(["#true", *map(self.literal, body)])
        self.lines.append(f"{head} :- {text}.")

    def helper(self, shared, *more):
        """A new atom on these variables, and their domains."""
        self.lines.append("")  # Takes the helper's number.
        return Atom(f"helper{len(self.lines)}", (*shared, *more)), [
            Atom("dom", (x,)) for x in shared
        ]

    def values(self, thing):
        """A variable for each aggregate in `thing`, and the atoms that give them values."""
        names, atoms = {}, []
        for total in dict.fromkeys(totals(thing)):
            names[total] = name = f"V{len(self.lines)}"
            helper, domains = self.helper(variables(total), name)
            elements = f"{{{','.join(total.local)} : {', '.join(map(self.literal, total.body))}}}"
            body = "".join(f"; {self.literal(each)}" for each in domains)
            self.lines.append(
                f"{self.literal(helper)} :- {name} = #{total.kind}{elements}; "
                f"-99 < {name} < 99{body}."
            )
            if total.default is not None:
                self.lines.append(
                    f"{self.literal(helper)} :- #count{elements} = 0; "
                    f"{name} = {total.default}{body}."
                )
            atoms.append(helper)
        return names, atoms

    def literal(self, literal):
        if isinstance(literal, Atom):
            return literal.name + (f"({','.join(map(term, literal.args))})" if literal.args else "")
        if isinstance(literal, Compare):
            names, atoms = self.values(literal)
            sign = literal.operator.replace("==", "=")
            test = f"{term(literal.left, names)} {sign} {term(literal.right, names)}"
            return "; ".join([*map(self.literal, atoms), test])
        if isinstance(literal, Forall):
            conditions = ", ".join(map(self.literal, literal.body))
            return "; ".join(f"{self.literal(goal)} : {conditions}" for goal in literal.goals)
        simple = isinstance(literal, Not) and not literal.local and len(literal.body) == 1
        if simple and isinstance(literal.body[0], Atom):
            return f"not {self.literal(literal.body[0])}"
        helper, domains = self.helper(variables(literal))
        if isinstance(literal, Not):
            self.add(self.literal(helper), [*literal.body, *domains])
            return f"not {self.literal(helper)}"
        condition = ", ".join(map(self.literal, literal.body))
        total = (
            f"#{'sum' if literal.weighted else 'count'}{{{','.join(literal.local)} : {condition}}}"
        )
        low = -99 if literal.low is None else literal.low
        return f"{low} <= {total}" + f" <= {literal.high}" * (literal.high is not None)


def solve(spec):
    """For each stable model: its answers to each query, and its cost."""
    control = clingo.Control(["0", "--warn=none", "--eq=0"])
    control.add("\n".join(Text(spec).lines))
    control.ground()
    priorities = sorted({penalty.priority for penalty in spec.penalties}, reverse=True)
    results = {}
    with control.solve(yield_=True) as handle:
        for found in handle:
            model, answers, cost = (
                set(),
                [set() for _ in spec.queries],
                dict.fromkeys(priorities, 0),
            )
            for symbol in found.symbols(atoms=True):
                if symbol.name == "cost":
                    cost[symbol.arguments[0].number] += symbol.arguments[1].number
                    continue
                args = tuple(argument.number for argument in symbol.arguments)
                if symbol.name == "answer":
                    answers[args[0]].add(args[1:])
                elif symbol.name in spec.arities:
                    model.add((symbol.name, args))
            results[frozenset(model)] = answers, tuple(cost.values())
    return results
