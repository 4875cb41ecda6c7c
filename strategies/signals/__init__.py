"""Strategies that take a view."""
