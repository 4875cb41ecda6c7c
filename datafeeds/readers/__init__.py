"""From files and frames to grids of cells, and on to dated values."""
