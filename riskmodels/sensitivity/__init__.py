"""Variance sensitivity analysis."""
