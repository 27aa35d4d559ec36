"""Rewrites of rules and constraints that need to know the program's data, or its loops.

Read `equality.py` first: it says where `==` binds in a body, and where it compares. `sharing.py`
does the same for a constraint. `failing.py` writes the rule that finds where an expression raises.
"""
