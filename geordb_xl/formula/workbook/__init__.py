"""A workbook as it was saved: its cells, names and tables, and the syntax of its formulas."""
