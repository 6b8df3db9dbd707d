"""Column generation, for matrices that are too large to hold: one loop, and two oracles."""
