"""Turns the ground program into a formula, and asks a search about it.

In come the atoms and rule instances that resolution has found, and the handlers of the constraints.
Out go a `Formula` of plain integers, and the answers to two questions: whether some stable model
extends a branch, and which model costs least.

Read `extension.py` first: it puts the other files together.

- `completion.py` states the rule instances, and `shapes/` the hard constraints.
- `costs.py` states the soft constraints, whose cost `search/optimum.py` minimises. `penalties.py`
  finds their instances, and `weights.py` and `levels.py` make exact numbers of their weights.
- `gates.py` writes the formula for all of them. `ladders.py` builds integers from its gates.
- `decimals.py` and `checked_bounds.py` state bounds on sums of floats.
"""
