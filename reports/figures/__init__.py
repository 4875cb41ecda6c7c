"""Figures, and their look."""
