"""One query: it holds the stages together, and says which of kanren's branches live.

In: the literals that each goal completes, from the store; or the goals of a question about models.
Out: whether a branch lives; and the errors and warnings that concern the query as a whole.

Read `query.py` first, and then `work.py`, which has all that a query works out. `partial.py` is the
query of `run_partial`. `reuse.py` hands work from one query to the next. The limits that a query
runs under are in `common/limits.py`, since every stage must look at them.
"""
