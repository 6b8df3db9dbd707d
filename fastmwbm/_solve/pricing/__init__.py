"""Column generation, so that no one needs all of a matrix's edges: one loop, and three oracles."""
