"""From the formulas of a Book to a graph: only the cells that are asked for, and those that they read."""
