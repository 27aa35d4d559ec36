"""Where a query's time goes, and why it was not faster.

Work is done for a *subject*: a procedure, a constraint or a search. Its text says which, as in
"relation far (defined at roads.py:3)". The stage that chooses a form for it leaves a `Remark`.
`profile` reports all that, and a slow form that the user could have avoided gives a warning.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from contextvars import ContextVar
from dataclasses import dataclass, field
from time import perf_counter
from typing import NamedTuple, TypeAlias

from ..host.frames import UsersLine, users_frame

#: A slow form that can be avoided gives its warning once it has taken this many seconds.
WARN_AFTER = 2.0
#: The subject of what is done for no relation, constraint or search.
QUERY = "query"


class Remark(NamedTuple):
    """The form in which a subject is worked on."""

    #: It is "" in a remark on only a part of the subject.
    form: str
    #: Why no faster form applies, and what would make one apply.
    note: str = ""
    #: Whether the user can remove that reason, and still say the same.
    is_avoidable: bool = False
    #: The remark holds only for a query that has had more conflicts than this.
    after_conflicts: int = -1
    #: Whether the form makes so much of the formula that the searches' time counts as its own.
    slows_search: bool = False


@dataclass(slots=True)
class Account:
    """What one subject has taken."""

    seconds: float = 0.0
    instances: int = 0
    remarks: dict[Remark, None] = field(default_factory=dict)

    @property
    def form(self) -> str:
        """Of several forms, the last slow one; or else the last."""
        remarks = sorted(self.remarks, key=lambda remark: bool(remark.note))
        return next((remark.form for remark in reversed(remarks) if remark.form), "")

    @property
    def note(self) -> str:
        return " ".join(dict.fromkeys(remark.note for remark in self.remarks if remark.note))


#: By the text of each subject.
Accounts: TypeAlias = dict[str, Account]
#: The accounts of each `profile` that this thread or task is in.
profiles: ContextVar[tuple[Accounts, ...]] = ContextVar("profiles", default=())


def text_of(subject: object) -> str:
    """The same for a relation and for the unnamed rules within it."""
    return str(subject).removeprefix("the ")


def kind_and_name(text: str) -> tuple[str, str]:
    """For example "relation" and "far"."""
    kind, _, rest = text.partition(" ")
    return kind, rest.rpartition(" (defined at ")[0] or rest or kind


def _is_search(text: str) -> bool:
    return text.startswith("search ")


class Ledger:
    """Charges each moment of a query's stretches to the subject that was last turned to.

    It `is_timing` only under a profile, or once there is something to warn of. Only if it
    `is_detailed` are the briefest pieces of work charged to their own subjects, and not to whatever
    they are a part of.
    """

    def __init__(self) -> None:
        self.subject: object = QUERY
        self.is_timing = self.is_detailed = False
        #: By the text of each subject. With `reuse`, they outlive a query as the forms do.
        self._remarks: dict[str, dict[Remark, None]] = {}
        self._avoidable: frozenset[str] = frozenset()

    def _start_timing(self) -> None:
        #: The seconds and instances of each subject, since they were last handed on.
        self._recent: defaultdict[object, float] = defaultdict(float)
        self._instances: defaultdict[object, int] = defaultdict(int)
        #: The seconds that have been handed on, by the text of each subject.
        self._seconds: defaultdict[str, float] = defaultdict(float)
        self._since = perf_counter()
        self._profiles: tuple[Accounts, ...] = ()
        self._outer: Ledger | None = None
        self._warned: set[str] = set()
        self.is_timing = True

    def inherit(self, earlier: Ledger) -> None:
        """Take over the remarks on an earlier query's work."""
        self._remarks, self._avoidable = earlier._remarks, earlier._avoidable
        if self._avoidable and not self.is_timing:
            self._start_timing()

    def remark(self, subject: object, remark: Remark) -> None:
        text = text_of(subject)
        self._remarks.setdefault(text, {})[remark] = None
        if remark.is_avoidable:
            if not self.is_timing:
                self._start_timing()
            self._avoidable |= {text}
            self.is_detailed |= not _is_search(text)

    def notes(self) -> Iterator[tuple[str, str]]:
        """Each note so far, after the text of its subject."""
        return ((text, x.note) for text, own in self._remarks.items() for x in own if x.note)

    def turn_to(self, subject: object) -> None:
        now = perf_counter()
        self._recent[self.subject] += now - self._since
        self.subject, self._since = subject, now

    def count(self, subject: object, instances: int) -> None:
        """It is called only if the ledger `is_detailed`."""
        self._instances[subject] += instances

    def begin_stretch(self, outer: Ledger | None) -> None:
        """It is called only under a profile, or if the ledger `is_timing`, as is `end_stretch`.

        `outer` is the ledger of a query whose user's function runs this one.
        """
        if not self.is_timing:
            self._start_timing()
        self._profiles = profiles.get()
        if self._profiles:
            self.is_detailed = True
            self._recent.clear()  # That was done before the profile began.
            self._instances.clear()
            if outer is not None and outer.is_timing:
                self._outer = outer
                outer.turn_to(outer.subject)
        self._since = perf_counter()

    def end_stretch(self, conflicts: int) -> None:
        if self._profiles:
            self._hand_on(conflicts)
            if self._outer is not None:  # A profile has this time once, and not in both.
                self._outer._since, self._outer = self._since, None
        else:
            self.turn_to(self.subject)

    def warn(self, conflicts: int) -> None:
        """Warn of each slow form that can be avoided, once it has taken long enough to matter."""
        if not self._avoidable or self._avoidable <= self._warned:
            return
        self._hand_on(conflicts)
        for text in sorted(self._avoidable - self._warned):
            remarks = [each for each in self._remarks_on(text, conflicts) if each.is_avoidable]
            seconds, lead = self._seconds[text], f"The {text} has"
            if seconds <= WARN_AFTER and any(each.slows_search for each in remarks):
                seconds, lead = seconds + self._searching(), f"The {text} and the search on it have"
            if remarks and seconds > WARN_AFTER:
                self._warned.add(text)
                notes = " ".join(each.note for each in remarks)
                message = f"{lead} taken over {WARN_AFTER:g} s. {notes}"
                UsersLine.of(users_frame()).warn(message, is_urgent=True)

    def _searching(self) -> float:
        return sum([seconds for text, seconds in self._seconds.items() if _is_search(text)])

    def _remarks_on(self, text: str, conflicts: int) -> list[Remark]:
        return [each for each in self._remarks.get(text, ()) if conflicts > each.after_conflicts]

    def _hand_on(self, conflicts: int) -> None:
        """Add what has been charged to the totals, and to each profile."""
        self.turn_to(self.subject)
        for subject in {**self._recent, **self._instances}:
            text = text_of(subject)
            seconds, instances = self._recent.pop(subject, 0), self._instances.pop(subject, 0)
            self._seconds[text] += seconds
            for accounts in self._profiles:
                account = accounts.setdefault(text, Account())
                account.seconds += seconds
                account.instances += instances
                account.remarks.update(dict.fromkeys(self._remarks_on(text, conflicts)))
