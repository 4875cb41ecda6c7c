"""What looks wrong in data."""
