"""Programs: which relations and constraints belong together, and how they depend on each other.

In: the definitions and constraints that `api/` registers.
Out: for each query, a `Dependencies`, with every body read into a rule and put in its component.

Read `registry.py` first, and then `dependencies.py`. `procedures.py` has the flags that later
stages ask about, and `cells.py` says which definitions a notebook cell replaces.
"""
