"""Explanations: why some goals hold, or why they do not.

In: a query that has kept its proofs, and the goals that were asked about.
Out: an `Explanation`, which is a tree of `Claim`s. Each claim is one line.

Read `explanation.py` first: it has `Claim`, and lays the tree out as text, HTML and DOT. The lines
themselves are written by

- `proof.py`, where the goals hold;
- `blame.py`, where they do not. It picks the goals, constraints or odd loops to name;
- `instances.py`, for each instance of a constraint that clashes with the goals;
- `attempts.py`, for each rule that fails to derive a goal.

`language/trees/describe.py` words the calls and expressions within a line.
"""
