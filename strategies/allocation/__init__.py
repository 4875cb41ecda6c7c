"""Strategies that share out wealth."""
