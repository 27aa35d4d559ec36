"""What users write: the registry of definitions, and their goals read into trees."""
