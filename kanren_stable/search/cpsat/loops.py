"""Has CP-SAT found each true atom of a positive loop."""

from __future__ import annotations

from ...common.limits import watched
from ..completion import Support
from .writer import UNBOUNDED, ModelWriter, Reference


def add_loop(writer: ModelWriter, supports: list[Support]) -> None:
    references = writer.references
    heads = dict.fromkeys(support.head for support in supports)
    ranks = {head: writer.new_variable(len(heads) - 1) for head in heads}
    founders: dict[int, list[Reference]] = {head: [] for head in heads}
    for head, body, inner in watched(supports):
        if head in inner:
            continue
        founds = references[body]
        if inner:
            founds = writer.new_variable()
            writer.add_clause([~founds, references[body]])
        for atom in inner:
            writer.add_linear([(ranks[head], 1), (ranks[atom], -1)], 1, UNBOUNDED, only_if=founds)
        founders[head].append(founds)
    for head, literals in founders.items():
        writer.add_clause([~references[head], *literals])
