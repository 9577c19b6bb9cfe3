"""Lagrangian bounds, and the searches that they guide."""
