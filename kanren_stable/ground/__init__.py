"""The ground program: the atoms and rule instances that a query has reached so far.

In: resolution writes atoms, their bodies and their aggregates, through `GroundProgram`.
Out: proofs, the encoding and explanations read them. None of those changes an atom.

Read `program.py` first. `atoms.py` has the data.
"""
