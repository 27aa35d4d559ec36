"""The errors and the warning that this package raises."""


class StableKanrenError(Exception):
    """The base of every error raised by `kanren_stable`.

    >>> issubclass(LimitError, StableKanrenError)
    True
    """


class DefinitionError(StableKanrenError):
    """A relation, constraint or goal is written in a way that has no meaning.

    >>> noto()
    Traceback (most recent call last):
    kanren_stable.errors.DefinitionError: noto needs at least one goal to negate.
    """


class UnsafeVariableError(StableKanrenError):
    """A goal needs the value of a variable that nothing binds.

    >>> run(0, x, defineo(lambda: fresh(lambda n: n > 0))())
    Traceback (most recent call last):
    kanren_stable.errors.UnsafeVariableError: Nothing binds n in ...
    """


class LimitError(StableKanrenError):
    """A query went past its program's `timeout`, `max_instances` or `max_depth`.

    >>> with Program(max_instances=10):
    ...     number = defineo(lambda n: domaino(n, range(10**9)))
    >>> run(0, x, number(x))
    Traceback (most recent call last):
    kanren_stable.errors.LimitError: The query passed max_instances=10 in ...
    """


class StableKanrenWarning(UserWarning):
    """The program runs, but probably does not say what was meant, or is needlessly slow.

    >>> import warnings
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", StableKanrenWarning)
    ...     run(0, x, eq(x, 1), noto(domaino((x, y), [(1, 2)])))
    Traceback (most recent call last):
    kanren_stable.errors.StableKanrenWarning: noto waits for ...
    """

    #: Whether it must surface, if warnings are errors, even from work that may be abandoned.
    is_urgent = False


class TimeLimitError(LimitError):
    """The limit that was passed is `timeout`."""


class UnlistableError(DefinitionError, UnsafeVariableError):
    """A relation must be listed in full, and some of its instances stay unbound."""


class OpenSetError(DefinitionError, LimitError):
    """Too many members of a `set_of` depend on the model. No setting raises that limit."""


class RecursiveAggregateError(DefinitionError):
    """An atom depends on itself through an aggregate, in a way that has no agreed meaning."""


class ArityError(DefinitionError, TypeError):
    """A relation is called with the wrong arguments."""


class NotShownError(DefinitionError, LookupError):
    """A model is asked about a relation that it does not show."""


class NotAValueError(DefinitionError, TypeError, KeyError):
    """A logic variable is used as a key, an index or a number."""

    __str__ = DefinitionError.__str__


class NotATruthValueError(DefinitionError, TypeError):
    """`&` or `|` joins a comparison with some other value."""
