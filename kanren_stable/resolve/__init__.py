"""Resolution: runs calls top-down, and remembers each for the length of a query.

In: a call, such as `path(1, y)`, and the rules of the program.
Out: its answers, each with the literal on which it holds; and in the ground program, the rule
instances behind those literals.

Read `resolver.py` first: later stages use nothing else to make calls. Below it,

- `tables.py`, `calls.py` and `derivations.py` keep the calls and their answers;
- `scheduler.py` takes turns among the calls;
- `charges.py` counts their work, and `growth.py` and `acyclic.py` guess which are endless;
- `compiled/` runs a body as Python loops, and `interpreted/` runs any body that cannot be;
- `waiting/` decides negations and expressions, and `aggregates/` counts, sums and for-alls;
- `best/` finds a least or greatest value over a recursion, without listing the others;
- `subsumption.py` and `generalisation.py` answer a call from a more general one.

Above it, `odd_loops.py` and `aggregate_loops.py` list the loops that concern every query.
"""
