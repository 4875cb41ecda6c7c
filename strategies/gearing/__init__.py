"""Rules for how much to hold."""
