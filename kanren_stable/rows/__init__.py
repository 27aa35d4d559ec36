"""Rows of terms: the facts of relations, and any other answers that are looked up by column.

Users' `Relation`s, `Facts` and domains come in. `Rows` go out, which the later stages scan, look up
and ask for estimates. Read `core.py` first, and then `snapshot.py`, which gives a query its `Rows`.

Facts that can change are kept in `versioned.py`. `relation.py` and `mirror.py` put them there, and
`view.py` shows them as they were when a query started.

Rows are filed into an index in three ways, and in no other:

- `core.file_rows` appends them to a dict of lists. It is the fastest, and serves wherever rows are
  only ever added.
- `VersionedRows.index` keeps a dict of dicts, because a row of `Facts` can also be removed, and
  the index outlives the query.
- `keyed.Keyed` files them under the value of an expression. That may raise, or have an `==` which
  no hash follows, so some rows have no key, and the caller must test what it finds.

Two more classes offer an index's `get`, but file nothing themselves. A view's cache reads from the
second kind of index until it pays to build the first, and a range answers by arithmetic.
"""
