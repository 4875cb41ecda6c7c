"""The four built-in studies."""
