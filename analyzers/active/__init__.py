"""Risk against a benchmark."""
