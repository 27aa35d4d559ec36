"""What users write: goals, expressions and constraints, and how they are read into trees."""
