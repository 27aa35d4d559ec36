"""Gives the labels of a derivation their atoms, so that an explanation can show it."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial

from ...common.literals import Literal
from ...ground.atoms import Caption
from ...ground.program import GroundProgram
from ...language.trees.describe import describe_call, describe_total
from ...language.trees.tree import Aggregate, Rule, Target
from .labels import KEY, OWNER, PREMISES, SERIAL, Label, terms_of


class Proofs:
    """For the labels of one fixpoint. `aggregates` are those on its loop, by their rules."""

    def __init__(self, ground: GroundProgram, aggregates: Mapping[Target, Aggregate]) -> None:
        self._ground, self._aggregates = ground, aggregates
        #: By the serial number of each label.
        self._literals: dict[int, Literal] = {}

    def literal_of(self, label: Label) -> Literal:
        """The literal of the label's own answer."""
        needed, stack = {label[SERIAL]: label}, [label]
        while stack:
            for each in stack.pop()[PREMISES]:
                if (
                    type(each) is tuple
                    and each[SERIAL] not in needed
                    and each[SERIAL] not in self._literals
                ):
                    needed[each[SERIAL]] = each
                    stack.append(each)
        for serial in sorted(needed):  # A label is younger than its premises.
            self._literals[serial] = self._define(needed[serial])
        return self._literals[label[SERIAL]]

    def _define(self, label: Label) -> Literal:
        ground, owner, args = self._ground, label[OWNER], terms_of(label)
        body = tuple([self._premise(x) if type(x) is tuple else x for x in label[PREMISES] if x])
        if self._aggregates and _is_overtaken(label) and not isinstance(owner.call.target, Rule):
            atom = ground.new_auxiliary(owner.procedure, args, partial(_or_better, label))
        else:
            atom = ground.new_atom(owner.procedure, args)
        return ground.define(atom, [body])

    def _premise(self, label: Label) -> Literal:
        """The answer of an aggregate's rule is shown under the aggregate's total."""
        literal, owner = self._literals[label[SERIAL]], label[OWNER]
        aggregate = self._aggregates.get(owner.call.target)
        if aggregate is None:
            return literal
        args = terms_of(label)
        shared, total = args[: aggregate.shared], args[aggregate.shared]
        caption = partial(describe_total, aggregate, shared)
        if _is_overtaken(label):
            caption = partial(_so_far, caption)
        atom = self._ground.new_total(owner.procedure, shared, caption, total)
        return self._ground.define(atom, [(literal,)])


def _is_overtaken(label: Label) -> bool:
    """A value may have been derived from one that was improved later, to no further gain."""
    return label[OWNER].best[label[KEY]] is not label


def _so_far(caption: Caption) -> str:
    return f"{caption()}, so far"


def _or_better(label: Label) -> str:
    return f"{describe_call(label[OWNER].call.target, terms_of(label))} or better"
