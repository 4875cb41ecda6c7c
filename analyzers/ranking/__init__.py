"""Ranking portfolios by volatility."""
