"""Finds the stable models of a ground formula. Nothing here knows of kanren, terms or relations.

In comes a `Formula` (formula.py), with literals to assume and perhaps an `Objective`
(objective.py). Out come witnesses: models, as a byte for each literal. Only `encode/` writes the
formula; the searches read it.

Read solver.py first. Its `Solver` is all that later stages talk to, and the one place that chooses
a search, from among those of searches.py. optimum.py finds cheapest models, by letting searches
take the turns of rota.py on one `Standing`. stepwise.py and cores.py optimise with a search that
cannot do so itself. completion.py and digits.py restate parts of a formula for a search that cannot
take them as they are. minimal.py lists the models that are minimal by inclusion.

Each search is a folder: builtin/ in pure Python, clasp/ and cpsat/. To add one, implement `Search`
in a new folder, describe it by a `SearchKind` in that folder's `__init__.py` (both are in
interface.py), and add that description to `SEARCHES` in searches.py. "auto" then gives it turns in
each optimisation that it `suits`. Its name also goes into program/registry.py, which checks the
setting, and into tests/searches.py.
"""
