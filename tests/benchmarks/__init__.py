"""The rows of `make bench`, and the same problems for other solvers."""
