"""Stored runs, and their daily update."""
