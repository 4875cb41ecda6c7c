"""From a scenario file to objects."""
