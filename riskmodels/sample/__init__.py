"""Moving windows and decaying averages."""
