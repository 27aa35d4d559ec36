"""Explanations: why goals hold, or why they do not."""
