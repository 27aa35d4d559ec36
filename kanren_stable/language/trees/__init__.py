"""Rules and constraints as the engine holds them: plain data, over numbered slots.

Read `tree.py` first: it has rules, and the goals in their bodies. `constraints.py` has emitters and
verifiers, and `describe.py` gives all of these as text.
"""
