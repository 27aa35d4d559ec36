"""Living with kanren: its goals among ours, and the repairs to it."""
