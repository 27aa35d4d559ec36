"""Terms as the engine holds them, and their conversion from and to Python values.

Python values and kanren's variables come in through `load`. Every later stage works on the terms
that this gives, which are always hashable. They go out again through `export`.

Read `core.py` first: variables, compounds, environments, patterns and unification. Then:

- `loading.py` and `exporting.py` convert, and `bridge.py` does so for a whole state of kanren's.
- `wrapped.py`, `records.py` and `lists.py` have the terms that are not their own Python value.
- `numbers.py`, `equals.py` and `likeness.py` say when a faster form gives what Python would.
- `copies.py`, `hashing.py` and `printing.py` are small helpers on Python values.
"""
