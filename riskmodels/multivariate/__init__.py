"""Covariances from GARCH variances."""
