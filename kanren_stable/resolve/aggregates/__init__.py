"""Aggregates and for-alls: the goals that are about all the answers of a call.

In: an aggregate or a for-all whose shared variables have values.
Out: its total, or a literal for a condition on it, with the ground atoms that define that literal.

Read `totals.py` first. A new kind of aggregate is a new row in `kinds.py`.

    tuples.py          asks for the table of the tuples
    elements.py        those tuples, each with the literal that it needs
    kinds.py           how each kind of aggregate works out its total; `extremes.py` has two kinds
    sets.py            `set_of`; `certainty.py` finds the tuples that only look open
    amounts.py         what stands for a count or a sum that depends on the model
    arithmetic.py      arithmetic on amounts; `comparing.py` turns a comparison into a bound
    estimates.py       arithmetic on sums of floats, decimals, fractions and times
    close_calls.py     comparisons of those; `thresholds.py` finds where any comparison changes
    operations.py      the operators on plain values, and on the sum of nothing
    cases.py           goes through an amount's values, where an operation has no exact form
    case_code.py       compiles an expression for that
    bounds.py          the literal for a bound on an amount
    listing_values.py  a literal for each value that a total can have
    for_all.py         the literal for a `forallo`
    recursion.py       atoms over tuples that are not all known yet
    monotone.py        what such tuples can weigh, and whether they can undo a test
    growing_sums.py    tests on sums of such tuples, where that is not known

An unknown is an amount too, and these files are for that:

    integer.py         the part of an amount that the search chooses; `integers.py` makes them
    scales.py          times and decimals as whole numbers of a unit
    domains.py         the values that an `assigno` may give
    nonlinear.py       `//`, `%`, `abs`, `max`, `min`, and sums over choices
"""
