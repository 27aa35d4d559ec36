"""Defining relations: recursion, defining again in a notebook, and mistakes."""
