"""Stage 3: decide whether some stable model of the whole program extends a branch."""
