"""Goals that wait for their arguments: `noto`, `neq`, expressions, aggregates and `forallo`.

In: such a goal with its arguments, from compiled code, the interpreter or a branch's store.
Out: its `Outcome` (see ../outcomes.py), such as the literal on which it holds.

Read `settling.py` first. A new kind of waiting goal is a new row in `deciders.py`.

    settling.py       goes through the waiting goals of a body, and decides those that can be
    deciders.py      which function decides each kind of goal, once its arguments are ground
    negation.py      `noto`
    disequality.py   `neq` and `!=`
    evaluation.py    expressions on plain values
    over_totals.py   expressions on totals that depend on the model
    splitting.py     the cases of such an expression, where it needs a value
    over_unknowns.py new unknowns, and aggregates and costs over them
    body_end.py      what becomes of the goals that still wait when a body ends
    residuals.py     the waiting goals that the engine itself attaches to answers
"""
