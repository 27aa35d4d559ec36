from collections import Counter

from kanren import run, var

from kanren_stable import choiceo, domaino


def holds(*goals, ask=run):
    return bool(ask(1, True, *goals))


def answers(make_goals, ask=run):
    """Every answer for the one variable of `make_goals`, sorted, with any duplicates kept."""
    x = var()
    goals = make_goals(x)
    return sorted(ask(0, x, *(goals if isinstance(goals, tuple) else [goals])))


def same(found, expected):
    """Equal as multisets, for values that have no order and no hash."""
    return Counter(map(repr, found)) == Counter(map(repr, expected))


def free_choice(values):
    @choiceo
    def p(x):
        return domaino(x, values)

    return p


def opaque(goal):
    def wrapped(state):
        yield from goal(state)

    return wrapped


def text_of(caught):
    """An exception's message with its notes."""
    return "\n".join([str(caught.value), *getattr(caught.value, "__notes__", ())])
