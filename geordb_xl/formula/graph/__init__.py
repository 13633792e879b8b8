"""The calculation as a graph of array operations, and the programs that run it.

This package knows nothing of workbooks or addresses. Every array has five axes: rows, columns, members of a family (the
cells of a filled-down formula), designs and samples. docs/design.md gives the design.
"""
