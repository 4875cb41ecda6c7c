"""The conditional variance of one series at a time."""
