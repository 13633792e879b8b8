"""The calculation as a graph of array operations, and the programs that run it. Knows nothing of cells."""
