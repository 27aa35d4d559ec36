"""Finds the stable models of a ground formula. Nothing here knows of kanren, terms or relations.

In comes a `Formula` (formula.py), with literals to assume and perhaps an `Objective`
(objective.py). Out come witnesses: models, as a byte for each literal. Only `encode/` writes the
formula; the searches read it.

Read solver.py first. Its `Solver` is all that later stages talk to, and the one place that chooses
a search. optimum.py finds cheapest models by asking a `Solver`.

Each search is a folder: builtin/ in pure Python, and clasp/. To add one, implement `Search` in a
new folder, describe it by a `SearchKind` in that folder's `__init__.py` (both are in interface.py),
and add that description to `SEARCHES` in solver.py; also to `STRONGER`, if "auto" may move to it.
Its name then goes into program/registry.py, which checks the setting, and into tests/searches.py.
"""
