"""The rounds on a dense matrix, which is read where it lies, a vector at a time."""
