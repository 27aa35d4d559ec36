"""Plans joins, and writes them as Python loops: for bodies, aggregates and constraints alike."""
