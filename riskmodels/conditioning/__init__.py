"""Making a covariance valid and stable."""
