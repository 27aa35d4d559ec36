"""Programs: which definitions belong together, and which replace others."""
