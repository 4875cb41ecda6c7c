"""Stages 3 to 5 of a day: when to trade, how far, and at what cost."""
