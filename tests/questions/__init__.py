"""Asking a program: models, optima, explanations, limits and warnings."""
