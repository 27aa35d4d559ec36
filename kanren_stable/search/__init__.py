"""Conflict-driven search over integers. It knows nothing of kanren."""
