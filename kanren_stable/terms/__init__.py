"""Terms as the engine holds them (`core`), and their conversion from and to Python (`values`)."""
