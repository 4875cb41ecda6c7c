"""The equity factor model."""
