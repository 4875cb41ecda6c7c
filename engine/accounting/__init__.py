"""Stage 6 of a day: positions, wealth, and what goes on record."""
