"""Stage 2: hand completed literals to the CaVE store, and to the constraints' handlers."""
