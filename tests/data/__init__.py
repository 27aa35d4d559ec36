"""Users' data: tables of facts, the kinds and types of values, and pickles."""
