"""An explanation as a tree of claims, and its renderings as text, HTML and DOT."""

from __future__ import annotations

import html
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ..host.locks import new_lock
from ..stored import check_format, stamped
from .abbreviation import abbreviated

#: A rendering is cut, and says so, past these sizes.
MOST_LINES = 300
MOST_LEVELS = 40
MOST_CHILDREN = 100
#: How many levels start unfolded in a notebook.
OPEN_LEVELS = 3

Instances = tuple[tuple[str, dict[str, Any]], ...]

#: The colour of a line, by its mark.
_FILLS = {"goal": "#dff0e0", "fact": "#e8eef4", "chosen": "#fff1c2", "false": "#fbe0dd"}


@dataclass(eq=False)
class Claim:
    """One line, with the lines under it. Claims may be shared, but form no cycle."""

    text: str
    #: It is shown after the text, in brackets: "fact", "chosen", "false" and so on.
    mark: str = ""
    #: The lines under it. A pickled explanation with no format names this class and its fields.
    grounds: list[Claim] = field(default_factory=list)


class _Line(NamedTuple):
    """A claim in its place. `repeated` is set where the claim's grounds have been shown already."""

    depth: int
    claim: Claim
    parent: Claim | None
    repeated: bool = False

    def label(self) -> str:
        marks = [self.claim.mark] if self.claim.mark else []
        if self.repeated:
            marks.append("see above")
        text = abbreviated(self.claim.text)
        return f"{text}  [{', '.join(marks)}]" if marks else text


def cut_claim(count: int) -> Claim:
    """The line that stands for `count` others."""
    return Claim(f"... {count} more not shown", "cut")


def _lines(root: Claim) -> Iterator[_Line]:
    """The tree in reading order, cut to size. What a claim rests on is shown only once."""
    shown: set[Claim] = set()
    # Each entry is a claim, and its grounds that are still to come, last first.
    stack: list[tuple[Claim | None, list[Claim]]] = [(None, [root])]
    count = 0
    while stack:
        parent, rest = stack[-1]
        depth = len(stack) - 1
        if not rest:
            stack.pop()
        elif count >= MOST_LINES or depth > MOST_LEVELS:
            yield _Line(depth, cut_claim(len(rest)), parent)
            stack.pop()
        else:
            claim = rest.pop()
            count += 1
            yield _Line(depth, claim, parent, repeated=claim in shown and bool(claim.grounds))
            if claim not in shown:
                shown.add(claim)
                stack.append((claim, _first_grounds(claim)[::-1]))


def _first_grounds(claim: Claim) -> list[Claim]:
    extra = len(claim.grounds) - MOST_CHILDREN
    return [*claim.grounds[:MOST_CHILDREN], cut_claim(extra)] if extra > 0 else claim.grounds


def _printable(text: str) -> str:
    """A value's own `repr` may hold line breaks, or a terminal's escape codes."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def _dot_string(text: str) -> str:
    escaped = _printable(text).replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;")
    return f'"{escaped}"'


def _linked(flat: list[tuple[str, str, list[int]]]) -> Claim:
    """The first of some stored claims, each of which has its grounds as positions in the list."""
    claims = [Claim(text, mark) for text, mark, _ in flat]
    for claim, (_, _, grounds) in zip(claims, flat):
        claim.grounds = [claims[number] for number in grounds]
    return claims[0]


class Explanation:
    """Why some goals hold, or why they do not.

    `holds` says which, and so does its truth. Where they do not, three sets are each enough to rule
    them out, with no member to spare: `goals` has positions, `constraints` has names, and
    `instances` has a name and the values of the variables for each instance that clashes with those
    `goals`. An explanation can be pickled.

    >>> why = explain(domaino(x, [1, 2]), domaino(x, [3]))
    >>> bool(why), why.goals, why.constraints
    (False, (0, 1), ())
    """

    def __init__(
        self,
        holds: bool,
        constraints: tuple[str, ...],
        root: Claim | Callable[[], Claim],
        goals: tuple[int, ...] = (),
        instances: Callable[[], Instances] = tuple,
    ) -> None:
        self.holds = holds
        self.constraints = constraints
        self.goals = goals
        #: These take further searches, so each is a function until it is first read.
        self._parts: dict[str, Any] = {"root": root, "instances": instances}
        self._lock = new_lock()

    def _part(self, name: str) -> Any:
        with self._lock:
            if callable(self._parts[name]):
                self._parts[name] = self._parts[name]()
            return self._parts[name]

    @property
    def instances(self) -> Instances:
        return self._part("instances")  # type: ignore[no-any-return]

    @property
    def _root(self) -> Claim:
        return self._part("root")  # type: ignore[no-any-return]

    def __bool__(self) -> bool:
        return self.holds

    def __reduce__(self) -> tuple[Any, ...]:
        claims, numbers = [self._root], {self._root: 0}
        for claim in claims:  # Flat, since a proof may be deeper than pickle can recurse.
            for below in claim.grounds:
                if numbers.setdefault(below, len(claims)) == len(claims):
                    claims.append(below)
        flat = [(each.text, each.mark, [numbers[g] for g in each.grounds]) for each in claims]
        return stamped(
            Explanation,
            holds=self.holds,
            constraints=self.constraints,
            goals=self.goals,
            instances=self.instances,
            claims=flat,
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_root" in state:  # It has no format, and no `goals` or `instances` either.
            root, goals, instances = state["_root"], (), ()
        else:
            check_format(state, "Explanation")
            root, goals, instances = _linked(state["claims"]), state["goals"], state["instances"]
        self.holds, self.constraints, self.goals = state["holds"], state["constraints"], goals
        self._parts = {"root": root, "instances": instances}
        self._lock = new_lock()

    def __str__(self) -> str:
        return "\n".join(
            "  " * line.depth + _printable(line.label()) for line in _lines(self._root)
        )

    __repr__ = __str__

    def _repr_html_(self) -> str:
        lines = list(_lines(self._root))
        parts = ['<div style="font-family:monospace;text-align:left;line-height:1.5">']
        for line, next_depth in zip(lines, [*(line.depth for line in lines[1:]), 0]):
            label = html.escape(_printable(line.label()))
            if fill := _FILLS.get(line.claim.mark):
                label = f'<span style="background:{fill};color:#000">{label}</span>'
            if next_depth > line.depth:
                state = " open" if line.depth < OPEN_LEVELS else ""
                parts.append(f"<details{state}><summary>{label}</summary>")
                parts.append('<div style="margin-left:1.5em">')
            else:
                parts.append(f"<div>{label}</div>" + "</div></details>" * (line.depth - next_depth))
        return "".join(parts) + "</div>"

    def to_dot(self) -> str:
        """A Graphviz graph, in which each claim points to those that it rests on."""
        numbers: dict[Claim, int] = {}
        parts = [
            "digraph explanation {",
            "  rankdir=LR;",
            '  node [shape=box, fontname="Helvetica"];',
        ]
        for line in _lines(self._root):
            claim = line.claim
            if claim not in numbers:
                numbers[claim] = len(numbers)
                fill = _FILLS.get(claim.mark)
                style = f', style=filled, fillcolor="{fill}"' if fill else ""
                parts.append(f"  n{numbers[claim]} [label={_dot_string(line.label())}{style}];")
            if line.parent is not None:
                parts.append(f"  n{numbers[line.parent]} -> n{numbers[claim]};")
        return "\n".join([*parts, "}"])
