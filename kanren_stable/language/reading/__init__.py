"""Reads what users have written into trees.

Read `reader.py` first. `bodies.py` uses it for a relation, at each query, and
`constraint_reader.py` for a constraint, once. Below it,

- `recognition.py` says what kind of goal a value is;
- `slots.py` turns variables into slots, and values into terms and expressions;
- `lowering.py` turns a body's expressions into goals;
- `defaults.py` deals with default arguments;
- `reach.py` finds what an opaque goal may use.

A new kind of goal needs a form in `written/forms.py`, and a case in `reader.py` and in `reach.py`.
"""
