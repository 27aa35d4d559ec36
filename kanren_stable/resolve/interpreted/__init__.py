"""interpreted."""
