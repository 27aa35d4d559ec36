"""Random programs and expressions, and the oracles that they are checked against."""
