"""The general way to run a body: for open terms, opaque goals, and goals that wait past its end.

In: a procedure's memo, for the calls that `compiled/` has declined.
Out: the first task for their tables. Each solution of the body goes to `Derivations`.

Read `interpreter.py` first, which runs the goals. `bodies.py` has what comes before and after them.
"""
