"""What a portfolio risked, against its target and its forecasts."""
