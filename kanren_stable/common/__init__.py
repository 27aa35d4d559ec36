"""Small things that several stages share, and that know nothing of terms or of programs.

No data flows through here as through a stage. Read `abandon.py` first: its rules on exceptions bind
all the code above. `limits.py` ends a query that goes on too long, `failures.py` keeps what an
expression has raised, and `notes.py` adds to an exception where it arose. `literals.py` says how
literals are numbered, and `graphs.py` finds strongly connected components.
"""
