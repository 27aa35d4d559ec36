"""States each hard constraint in the best form that its shape allows.

A *shape* is a kind of constraint that has a small form in the formula, though it may have very many
instances. In come the handlers, on the search's literals. Out go clauses and sums, written through
`Gates`; a handler of no known shape goes to the search as it is.

Read `encoders.py` first: it lists the encoders in the order in which they are tried. A new shape is
one new file, with a function as `protocol.py` describes it, and one entry in that list.

- `clauses.py`, `at_most_one.py`, `comparisons.py` and `lazy.py` each hold one encoder.
- `parts.py` and `separable.py` read a handler for `comparisons.py`.
- `pigeonhole.py` draws conclusions from the counts that several constraints state.
"""
