"""Rewrites a program so that the values of its wide `assigno`s are never listed.

In: the program as it was written, once a query has read it.
Out: the same program, in which such a relation has one answer for each key. The value of that
answer is an *unknown*: an integer that the search chooses, which may stand for a time or a decimal.

A variable that may hold an unknown is a *carrier*. The goals on carriers are replaced, so that

    start(a, s), start(b, t), t < s + 3

has one instance for each `a` and `b`, with a literal for the comparison. Where a goal cannot take
an unknown, the variable is not made a carrier, and gets each of its values in turn.

Read `program.py` first, and then `bodies.py`. `resolve/` works with the unknowns themselves.

    choosing.py     which relations get unknowns
    candidates.py   the `assigno`s that could, and the values that they allow
    sources.py      the ranges that a goal takes values from
    assignments.py  the rules that take the place of such an `assigno`
    program.py      the versions of each rule, by which parameters are carriers
    bodies.py       finds the carriers of one body, and replaces its goals
    uses.py         what an expression does with its unknowns
    constraints.py  a constraint on unknowns, as one rule
    pinned.py       the program with the values of one model, for a proof
"""
