"""The list of encoders. Each handler is stated by the first one that does not decline it."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import chain, groupby

from ...common.ledger import Remark
from ...common.limits import LISTING
from ...common.progress import logger
from ...handlers.handler import Handler
from ...search.formula import is_small
from ..gates import Count
from ..ladders import Ladders
from . import at_most_one, clauses, comparisons, lazy
from .pigeonhole import add_consequences
from .protocol import Declined, Encoder

#: The best form comes first, and the last one never declines. Those that wait for counts come after
#: all that do not, so that there are two rounds.
ENCODERS = (
    Encoder("clauses", clauses.encode),
    Encoder("at most one", at_most_one.encode),
    Encoder("linear", comparisons.encode, waits_for_counts=True),
    Encoder("lazy handler", lazy.encode, waits_for_counts=True),
)

_FEWER_INSTANCES = (
    "It has fewer to try if its emitters share variables or are joined by ==, or if a count_of or "
    "a relation stands for several of them."
)


@dataclass
class Encoding:
    """How one handler was stated. The encoders in `declined` are those that come before `form`."""

    handler: Handler
    #: The name of the encoder that took the handler, or None while none has.
    form: str | None = None
    #: By the name of each encoder that declined, its reason.
    declined: dict[str, str] = field(default_factory=dict)
    #: What would make some of those take it, and whether one of the reasons is avoidable.
    cures: dict[str, str] = field(default_factory=dict)
    is_avoidable: bool = False

    def remark(self) -> Remark:
        """Only the last form is slow, and so only that needs a note."""
        assert self.form is not None
        if self.handler.constraint.as_written is not None:  # Its clauses are of comparisons.
            return Remark("linear")
        if self.form != ENCODERS[-1].name:
            return Remark(self.form)
        sentences = ["Its instances are tried one by one, in Python."]
        for name in self.cures or list(self.declined)[-1:]:
            sentences += [
                f'It is not "{name}", as {self.declined[name]}.',
                self.cures.get(name, ""),
            ]
        if not self.is_avoidable:
            sentences.append(_FEWER_INSTANCES)
        slows_search = self.is_avoidable and not is_small(self.handler)
        note = " ".join(filter(None, sentences))
        return Remark(self.form, note, self.is_avoidable, slows_search=slows_search)

    def __str__(self) -> str:
        reasons = [f'Not as "{name}": {reason}.' for name, reason in self.declined.items()]
        return " ".join([f'The {self.handler.constraint} is stated as "{self.form}".', *reasons])


def encode_constraints(handlers: Sequence[Handler], ladders: Ladders) -> list[Encoding]:
    """State each handler in the formula, and return how each was stated.

    There are two rounds over the handlers: first the encoders that state counts, then those that
    wait for them. A comparison of start times, say, makes use of another constraint's "one start
    for each task", wherever that was defined.
    """
    encodings = [Encoding(handler) for handler in handlers]
    for _, one_round in groupby(ENCODERS, key=lambda encoder: encoder.waits_for_counts):
        encoders = list(one_round)
        counts = [_try_each(encoders, each, ladders) for each in encodings if each.form is None]
        if any(counts):
            ladders.note(chain.from_iterable(counts))
            add_consequences(ladders.gates, counts)
    for encoding in encodings:
        encoding.handler.budget.ledger.remark(encoding.handler.constraint, encoding.remark())
    if logger.isEnabledFor(logging.DEBUG):
        for encoding in encodings:
            logger.debug("%s", str(encoding))  # A kept log record must not keep the handler alive.
    return encodings


def _try_each(encoders: list[Encoder], encoding: Encoding, ladders: Ladders) -> list[Count]:
    """Offer a handler to each encoder in turn. Returns the counts of the one that takes it."""
    encoding.handler.budget.turn_to(LISTING, encoding.handler.constraint)
    for encoder in encoders:
        try:
            counts = encoder.encode(encoding.handler, ladders)
        except Declined as reason:
            encoding.declined[encoder.name] = str(reason)
            if reason.cure:
                encoding.cures[encoder.name] = reason.cure
            encoding.is_avoidable |= reason.is_avoidable
        else:
            encoding.form = encoder.name
            return counts
    return []
