"""Writes a plan as a Python function: a loop for each scan, and `continue` for each test."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from time import monotonic
from typing import Any

from ..common.limits import Budget
from ..language.expressions import Expression, calls_function, is_term
from ..rows.indexed import Keyed, RangeRows, match
from ..terms.core import Ref, Term, Terms, blank, fill, variables
from ..terms.values import WRAPPED, has_own_rule, short_items, unpack
from .goals import Equal, JoinGoal, Scan, Step
from .python_code import DEEPEST, PythonCode, tuple_of

#: Python compiles at most 20 nested loops, so the rest go into another function.
LOOPS_PER_FUNCTION = 15
#: A loop that is expected to be shorter is not counted, and a longer one is counted row by row.
SHORT_LOOP, LONG_LOOP = 8, 100_000


class Writer:
    """A plain function, which watches the clock. `rows` are those of the scan that has none."""

    #: How the function calls one that holds its inner loops.
    delegate = ""

    def loop_sizes(self) -> tuple[float, float]:
        return SHORT_LOOP, LONG_LOOP

    def __init__(
        self, budget: Budget, known: Iterable[Ref] = (), extras: Sequence[str] = ()
    ) -> None:
        self.budget = budget
        self.source = PythonCode(budget=budget, clock=monotonic, unpack=unpack)
        self.known = set(known)
        #: The other locals that inner loops may use.
        self.extras = list(extras)
        self.depth = 1
        self.is_split = False
        self._lines = [f"def run({self.locals()}):"]
        self._temporaries = 0

    def locals(self) -> str:
        refs = sorted(self.known, key=lambda ref: ref.slot)
        return ", ".join([*self.extras, *map(self.source.term, refs)])

    def line(self, *lines: str) -> None:
        self._lines += [" " * self.depth + line for line in lines]

    def refuse(self, condition: str) -> None:
        self.line(f"if {condition}: continue")

    def temporary(self) -> str:
        self._temporaries += 1
        return f"t{self._temporaries}"

    def count(self, work: str) -> None:
        """Give limits their chance, having done this much work."""
        self.line("tick()")

    def evaluate(self, goal: JoinGoal, expression: Expression, statement: str) -> None:
        """Write a statement that works out an expression. If that raises, its goal fails."""
        if calls_function(expression):  # It may take any time.
            self.line("if clock() > budget.alarm: budget.tick()")
        if goal.report is None:
            self.line(statement)
            return
        note, args = goal.report(self.known)
        values = tuple_of(map(self.source.term, args))
        self.line(
            "try:",
            f" {statement}",
            f"except Exception as error: {self.source.name(note)}(error, {values}); continue",
        )

    def term_of(self, goal: JoinGoal, expression: Expression) -> str:
        """Source for the term of an expression, which is worked out here."""
        if is_term(expression):
            return self.source.term(expression)
        name = self.temporary()
        self.evaluate(goal, expression, f"{name} = {self.source.term(expression)}")
        return name

    def loop(self, targets: str, rows: str, expected: float, *, sized: bool = True) -> None:
        if self.depth > LOOPS_PER_FUNCTION:
            self.line(f"e = {rows}")
            call, rows = f"run{len(self._lines)}(e, {self.locals()})", "e"
            self.line(self.delegate + call)
            self.depth, self.is_split = 0, True
            self.line(f"def {call}:")
            self.depth = 1
        short, long = self.loop_sizes()
        by_row = expected > long or not sized
        if expected > short and not by_row:
            self.line(f"e = {rows}")
            self.count("len(e)")
            rows = "e"
        self.line(f"for {targets} in {rows}:")
        self.depth += 1
        if by_row:
            self.count("1")

    def write(self, steps: Iterable[Step]) -> None:
        for step in steps:
            if step.guards:
                self.refuse(f"not {self._has_solution(step.guards)}")
            step.goal.write(self, step)
            if step.goal.literal is not None:
                self.known.add(step.goal.literal)

    def _has_solution(self, steps: list[Step]) -> str:
        used = {ref for step in steps for ref in step.goal.needs | step.goal.gives}
        inner = Writer(self.budget, used & self.known)
        arguments = inner.locals()
        inner.source.namespace["tick"] = self.budget.tick
        inner.loop("_", "((),)", 1)
        inner.write(steps)
        inner.line("return True")
        return f"{self.source.name(inner.function())}({arguments})"

    def function(self) -> Callable[..., Any]:
        return self.source.function(self._lines)

    def match(self, pattern: Term, value: str, rebinds: frozenset[Ref] = frozenset()) -> None:
        """Go on only where the term of the source `value` matches, and bind the new variables."""
        source, refs = self.source, variables([pattern])
        if type(pattern) is Ref and pattern not in self.known:
            self.line(f"{source.term(pattern)} = {value}")
        elif type(pattern) is Ref and pattern in rebinds:
            self.refuse(f"{source.term(pattern)} != (t := {value})")
            self.line(f"{source.term(pattern)} = t")
            source.native.discard(pattern)
        elif self.known.issuperset(refs):
            self.refuse(f"{source.term(pattern)} != {value}")
        elif pattern.depth < DEEPEST and (items := short_items(pattern)) is not None:
            self.line(f"t = {value}", "if type(t) is not tuple: t = unpack(t)")
            self.refuse(f"len(t) != {len(items)}")
            names = [self.temporary() for _ in items]
            self.line(f"{tuple_of(names)} = t")
            for item, name in zip(items, names):
                self.match(item, name, rebinds)
        else:
            own = fill([pattern], {ref.slot: new for ref, new in zip(refs, blank(len(refs)))})
            self.line(f"t = {source.name(match)}({source.name(own)}, {len(refs)}, ({value},))")
            self.refuse("t is None")
            names = [self.temporary() for _ in refs]
            self.line(f"{tuple_of(names)} = t")
            for ref, name in zip(refs, names):
                self.match(ref, name, rebinds)
        self.known.update(refs)

    def targets(
        self, args: Terms, skipped: Iterable[int] = (), rebinds: frozenset[Ref] = frozenset()
    ) -> tuple[list[str], Callable[[], None]]:
        """Names to unpack a row into, and what to call in the loop to finish matching `args`."""
        names, later, new, skipped = [], [], set[Ref](), set(skipped)
        for position, arg in enumerate(args):
            fresh = type(arg) is Ref and arg not in new
            if fresh and (arg not in self.known or (position in skipped and arg in rebinds)):
                new.add(arg)
                names.append(self.source.term(arg))
            elif position in skipped:
                names.append("_")
            else:
                names.append(self.temporary())
                later.append((arg, names[-1]))

        def finish() -> None:
            self.known |= new
            self.source.native -= new
            for arg, name in later:
                self.match(arg, name, rebinds)

        return names, finish

    def scan(self, scan: Scan, step: Step) -> None:
        source, rows, args = self.source, scan.rows, scan.args
        keys: dict[int, str] = {}
        if rows is not None:
            known = (n for n, arg in enumerate(args) if self.known.issuperset(variables([arg])))
            keys = {position: source.term(args[position]) for position in known}
        if (
            rows is not None
            and len(keys) == len(args)
            and not step.rebinds
            and scan.may_test_membership
            and rows.has_members(scan.start)
        ):
            self._test_membership(scan, tuple_of(keys.values()))
            return
        found = self._looked_up(scan, step, keys)
        new = [arg for arg in args if type(arg) is Ref and arg not in self.known]
        settled = [args.index(goal.pattern) for goal in step.used if isinstance(goal, Equal)]
        names, finish = self.targets(args, [*keys, *settled], step.rebinds)
        literal = [source.term(scan.literal)] if scan.literal is not None else []
        sized = rows is not None and not (isinstance(rows, RangeRows) and not (keys or step.keys))
        self.loop(
            tuple_of([*literal, *names]), scan.narrow(self, step, found), step.expected, sized=sized
        )
        finish()
        if rows is not None and rows.native:
            source.native.update(new)

    def _test_membership(self, scan: Scan, row: str) -> None:
        assert scan.rows is not None
        members = self.source.name(scan.rows.members)
        if scan.literal is None:
            self.refuse(f"{row} not in {members}")
        else:
            self.refuse(f"({self.source.term(scan.literal)} := {members}.get({row})) is None")

    def _looked_up(self, scan: Scan, step: Step, keys: dict[int, str]) -> str:
        """Source for the rows that have these `keys`, and may meet the step's equalities."""
        source, doubtful, computed = self.source, dict[int, str](), []
        keys = dict(keys)
        for goal, (mine, theirs) in zip(step.keyed, step.keys):
            if type(mine) is not Ref:
                name = self.temporary()
                self.evaluate(goal, theirs, f"{name} = {source.value(theirs)}")
                computed.append((mine, name))
            else:
                own = keys if goal in step.used else doubtful
                own[scan.args.index(mine)] = self.term_of(goal, theirs)
        found = self._rows(scan, keys | doubtful)
        if doubtful:  # Python's `==` may hold where the hashes differ.
            tests = [self._may_look_up(scan, position, key) for position, key in doubtful.items()]
            found = f"({found} if {' and '.join(tests)} else {self._rows(scan, keys, lazily=True)})"
        return self._narrowed(scan, found, computed) if computed else found

    def _may_look_up(self, scan: Scan, position: int, key: str) -> str:
        """Source for whether an index will do for this key. Only a few kinds need a closer look."""
        assert scan.rows is not None
        rows, column, fit = scan.rows, scan.start + position, set[type]()

        def is_fit(term: Term) -> bool:
            if not rows.may_look_up(column, term) or has_own_rule(term):
                return False
            fit.update({type(term)} - WRAPPED)
            return True

        return f"(type({key}) in {self.source.name(fit)} or {self.source.name(is_fit)}({key}))"

    def _rows(self, scan: Scan, keys: dict[int, str], *, lazily: bool = False) -> str:
        """With `lazily`, no index is built and no rows are copied until the source is run."""
        source, rows = self.source, scan.rows
        if rows is None:
            return "rows"
        columns = [scan.start + position for position in sorted(keys)]
        if not keys:
            return f"{source.name(rows)}.rows" if lazily else source.name(rows.rows)
        index = (
            f"{source.name(rows)}.index{tuple(columns)}"
            if lazily
            else source.name(rows.index(*columns))
        )
        return f"{index}.get(({', '.join(keys[position] for position in sorted(keys))}), ())"

    def _narrowed(self, scan: Scan, found: str, computed: list[tuple[Expression, str]]) -> str:
        assert scan.rows is not None
        scan.rows.pin()
        own = PythonCode()
        names = ["_"] * scan.start + [own.term(a) if type(a) is Ref else "_" for a in scan.args]
        key = tuple_of(own.value(mine) for mine, _ in computed)
        function = own.function(["def run(row):", f" {tuple_of(names)} = row", f" return {key}"])
        wanted = tuple_of(name for _, name in computed)
        return f"{self.source.name(Keyed(function, self.budget).get)}({found}, {wanted})"
