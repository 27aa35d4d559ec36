"""clasp."""
