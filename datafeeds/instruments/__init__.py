"""Returns of futures, bonds and foreign assets."""
