"""What users write, and how that is read into trees.

In come users' functions and the goals that they return. Out go a `Rule` for each relation, whose
body is a tree of goals, and a `Constraint` for each constraint. Nothing here resolves a goal.

Read `trees/tree.py` first, and then `reading/reader.py`. A goal passes the folders in this order:

1. `written/` has goals and expressions as users build them.
2. `reading/` reads those into the rules and constraints of `trees/`.
3. `rewriting/` changes what was read, once the whole program is known.

The files beside them serve all four: `expressions.py`, with `operators.py` for what expressions
call as they run; `linear.py` for their linear forms; and `aggregates.py`, the table of aggregates.
"""
