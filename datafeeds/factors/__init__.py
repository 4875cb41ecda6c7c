"""Factor loadings, and markets that are built from factors."""
