"""Integrity constraints: emitters, verifiers, and the branches that they prune."""
