"""Stages 1 and 2 of a day: the signal, and the ideal weights."""
