"""The best over a recursion: `min_of` and `max_of`, without listing all that they range over.

In: such an aggregate, which depends on itself or is over a recursion that makes new values.
Out: its best tuple; or the reason why that cannot be found in this way.

In `path(b, d) :- path(a, e), edge(a, b, w), d == e + w`, a lesser `e` never gives a greater `d`.
So the least `d` needs only the least `e` for each `a`. There `a` is the *key* of an answer, and `e`
is *carried*: it is only handed upward. What answers are compared by is their *rank*.

Read `best_tuples.py` first. It has the rules checked, and then has them run.

    trends.py      whether an expression rises or falls with a value
    conditions.py  what that takes for granted, such as a positive factor
    clauses.py     which values of one clause are carried, and how its calls must be ranked
    rules.py       the same for all the clauses that an aggregate leads to
    labels.py      the best answer so far for each key; `ranks.py` compares two
    subgoals.py    a clause's goals for the planner, from `goals.py` and `ordinary.py`
    stages.py      those goals as Python loops
    fixpoint.py    runs those until no answer improves; `cycles.py` tells if that will never be
    key_order.py   the order of the keys, where the best is not the one to take first
    proofs.py      the atoms by which an explanation shows the best derivation
    outcomes.py    the ways in which all this can end early
"""
