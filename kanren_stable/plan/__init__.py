"""One planner and one code generator, for the joins of rule bodies and of constraints.

In: the goals of a join (scans of rows, tests and computed values), and which variables are known.
Out: a Python function of nested loops. The caller writes what its innermost loop does.

Read `goals.py` first, then `planner.py`, which puts the goals in order. Each goal writes its own
lines with a `Writer` from `writer.py`. `lookups.py` writes how a scan finds its rows, and
`python_code.py` writes terms and expressions.
"""
