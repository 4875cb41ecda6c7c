"""What a portfolio earned."""
