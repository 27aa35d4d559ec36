"""Questions beyond kanren's `run`."""
