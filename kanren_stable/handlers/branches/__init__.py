"""The branches of a query: how a goal of ours turns one kanren state into the next.

In: a state, and a goal that has been read into a call, a look-up or a test.
Out: the states after that goal, each with a `CaVEStore` that holds its literals and waiting goals.

Read `branch.py` first, and then `running.py`. `waiting.py` decides the goals that wait, and
`failures.py` deals with those that raise. `base.py` has a store's data, and `store.py` the methods
that kanren calls on it.
"""
